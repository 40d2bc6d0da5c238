package p2p

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// farEnd is set, to the near end's address, for the process at the other end of a lockstep.
const farEnd = "P2P_BENCH_NEAR_END"

// A connector readies d to send to the other end, whose frames it signals on arrived.
type connector func(b *testing.B, d *daemon, size int, arrived chan<- struct{}, meet func() peer.ID) (send func([]byte))

func connectLink(_ *testing.B, d *daemon, _ int, arrived chan<- struct{}, meet func() peer.ID) func([]byte) {
	d.onMessage = func([]byte) error {
		arrived <- struct{}{}
		return nil
	}
	other := meet().String()
	return func(data []byte) { d.Send(other, data) }
}

func connectBare(b *testing.B, d *daemon, size int, arrived chan<- struct{}, meet func() peer.ID) func([]byte) {
	streams := make(chan network.Stream, 1)
	d.host.SetStreamHandler("/bare", func(s network.Stream) { streams <- s })
	if other := meet(); os.Getenv(farEnd) != "" {
		opened, err := d.host.NewStream(b.Context(), other, "/bare")
		must(b, err)
		streams <- opened
	}
	s := <-streams
	go func() {
		for buffer := make([]byte, size); ; arrived <- struct{}{} {
			if _, err := io.ReadFull(s, buffer); err != nil {
				return
			}
		}
	}()
	return func(data []byte) { _, _ = s.Write(data) }
}

// lockstep has two processes each send a frame and wait for the other's, over and over.
func lockstep(b *testing.B, size int, connect connector) {
	near, arrived, frame := os.Getenv(farEnd), make(chan struct{}, 2), make([]byte, size)
	d := listen(b, Config{Bootstrap: strings.Fields(near)})
	send := connect(b, d, size, arrived, func() (other peer.ID) {
		if d.Start(); near == "" {
			far := exec.CommandContext(b.Context(), os.Args[0], "-test.run=^$", "-test.bench=^"+b.Name()+"$", "-test.benchtime=1h")
			far.Env = append(os.Environ(), farEnd+"="+d.Address())
			must(b, far.Start())
			b.Cleanup(func() { _ = far.Wait() }) // It reports the kill.
		}
		d.await(b, "the other end", func() bool { return len(d.statuses) == 1 })
		return d.host.Network().Peers()[0]
	})
	send(frame)
	<-arrived
	for b.Loop() {
		send(frame)
		<-arrived
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "steps/s")
}

// BenchmarkLockstep compares a link with a bare stream between the same kind of hosts.
func BenchmarkLockstep(b *testing.B) {
	for _, size := range []int{64, 16 << 10, 1 << 20} {
		b.Run(fmt.Sprint("bare/", size), func(b *testing.B) { lockstep(b, size, connectBare) })
		b.Run(fmt.Sprint("link/", size), func(b *testing.B) { lockstep(b, size, connectLink) })
	}
}

// BenchmarkMembership32 gives the time for a 32nd member to meet the rest, and
// the cores that all of them use together while idle.
func BenchmarkMembership32(b *testing.B) {
	all := []*daemon{start(b, Config{})}
	for range 30 {
		all = append(all, start(b, Config{Bootstrap: via(all[0])}))
	}
	awaitCluster(b, "up", all...)
	began := time.Now()
	awaitCluster(b, "up", append(all, start(b, Config{Bootstrap: via(all[0])}))...)
	join := time.Since(began)
	cpu := func() float64 {
		var u syscall.Rusage
		must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &u))
		return time.Duration(u.Utime.Nano() + u.Stime.Nano()).Seconds()
	}
	before := cpu()
	for b.Loop() {
		time.Sleep(time.Second)
	}
	b.ReportMetric((cpu()-before)/b.Elapsed().Seconds(), "cores")
	b.ReportMetric(float64(join.Milliseconds()), "join-ms")
}
