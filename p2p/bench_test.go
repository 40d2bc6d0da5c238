package p2p

import (
	"fmt"
	"io"
	"syscall"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

// end is one side of a lockstep: it sends a frame, and waits for the other's.
type end struct {
	send    func([]byte)
	arrived chan struct{}
}

func linkEnds(b *testing.B, _ int) (ends [2]end) {
	x := listen(b, Config{})
	both := [2]*daemon{x, listen(b, Config{Bootstrap: via(x)})}
	for i, d := range both {
		arrived := make(chan struct{}, 2)
		ends[i] = end{func(data []byte) { d.Send(both[1-i].ID(), data) }, arrived}
		d.onMessage = func([]byte) error {
			arrived <- struct{}{}
			return nil
		}
		d.Start()
	}
	awaitCluster(b, "up", both[:]...)
	return ends
}

func bareEnds(b *testing.B, size int) (ends [2]end) {
	x, y := pair(b, Config{})
	accepted := make(chan network.Stream)
	y.host.SetStreamHandler("/bare", func(s network.Stream) { accepted <- s })
	opened, err := x.host.NewStream(b.Context(), y.host.ID(), "/bare")
	must(b, err)
	_, err = opened.Write(nil) // Negotiation may wait for the first Write.
	must(b, err)
	for i, s := range []network.Stream{opened, <-accepted} {
		arrived := make(chan struct{}, 2)
		ends[i] = end{func(data []byte) { _, _ = s.Write(data) }, arrived}
		go func() {
			for buffer := make([]byte, size); ; arrived <- struct{}{} {
				if _, err := io.ReadFull(s, buffer); err != nil {
					return
				}
			}
		}()
	}
	return ends
}

func lockstep(b *testing.B, size int, connect func(*testing.B, int) [2]end) {
	ends, frame, done := connect(b, size), make([]byte, size), make(chan struct{})
	b.ResetTimer()
	for _, e := range ends {
		go func() {
			for range b.N {
				e.send(frame)
				<-e.arrived
			}
			done <- struct{}{}
		}()
	}
	<-done
	<-done
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "steps/s")
}

// BenchmarkLockstep compares a link with a bare stream between the same kind of hosts.
func BenchmarkLockstep(b *testing.B) {
	for _, size := range []int{64, 16 << 10, 1 << 20} {
		b.Run(fmt.Sprint("bare/", size), func(b *testing.B) { lockstep(b, size, bareEnds) })
		b.Run(fmt.Sprint("link/", size), func(b *testing.B) { lockstep(b, size, linkEnds) })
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
