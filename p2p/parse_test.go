package p2p

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
)

const sampleID = peer.ID("\x00\x04bird")

func TestKeyFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	_, err := ReadKey(path)
	wantError(t, err, "starling keygen")
	must(t, GenerateKey(path))
	wantError(t, GenerateKey(path), "never overwritten")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("key file %v, %v", info, err)
	}
	_, err = ReadKey(path)
	must(t, err)
	digits := "010203" + strings.Repeat("0", 58)
	for text, want := range map[string]string{
		"\ufeff starling-key v1\r\n\t" + digits + " \r\n\r\n": "",
		"":                                "does not begin",
		"starling-identity v1\n" + digits: "does not begin",
		"starling-key v2\n" + digits:      "newer Starling",
		"starling-key v1\n" + digits[2:]:  "64",
	} {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		if k, err := ReadKey(path); want != "" {
			wantError(t, err, want)
		} else if err != nil || k != testKey {
			t.Errorf("%q gave the wrong key: %v", text, err)
		}
	}
}

var endpoints = map[string]string{
	"": ":7447", ":0": ":0", "lab-3": "lab-3:7447", " lab.example:80 ": "lab.example:80",
	"::1": "[::1]:7447", "[::1]": "[::1]:7447", "[::1]:9": "[::1]:9", "/dns4/lab/tcp/9": "lab:9",
	"/ip4/127.0.0.1/tcp/9/p2p/" + sampleID.String(): "127.0.0.1:9",
	"/ip4/127.0.0.1/udp/9":                          "", "/ip4/127.0.0.1": "", "lab:": "", "lab:http": "", "7447": "", "1.2.3.456": "", "http://lab:80": "",
}

func TestParseEndpoint(t *testing.T) {
	for text, want := range endpoints {
		if e, err := parseEndpoint(text); (err != nil) != (want == "") || err == nil && e.String() != want {
			t.Errorf("%q gave %v, %v; want %q", text, e, err, want)
		}
	}
}

func TestUnknownLogLevel(t *testing.T) { wantError(t, SetLogging("loud", false), "use debug") }

func FuzzParseEndpoint(f *testing.F) {
	for text := range endpoints {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := parseEndpoint(text); err == nil {
			if again, err := parseEndpoint(e.String()); err != nil || again.String() != e.String() {
				t.Errorf("%v came back as %v, %v", e, again, err)
			}
		}
	})
}

func FuzzParseSecret(f *testing.F) {
	f.Add(string(formatSecret(keyKind, testKey)))
	f.Fuzz(func(t *testing.T, text string) {
		if k, err := parseSecret(keyKind, text); (err == nil) == (k == Key{}) {
			t.Errorf("a key must come if and only if there is no error: %v", err)
		}
	})
}

func FuzzParseRoster(f *testing.F) {
	f.Add(rosterHeading + "\n" + sampleID.String() + " 127.0.0.1:1 junk\nnobody\n")
	f.Fuzz(func(t *testing.T, text string) {
		for i, c := range parseRoster(text) {
			if i >= MembersMax || c.id == "" || len(c.addresses) > addressesMax {
				t.Errorf("member %d is %v", i, c)
			}
		}
	})
}

func FuzzDecodeAnnouncement(f *testing.F) {
	c := contact{sampleID, []netip.AddrPort{netip.MustParseAddrPort("127.0.0.1:1")}}
	f.Add(announcement{contact: c, incarnation: 1, sequence: 2, status: []byte("up"), others: []contact{c}}.encode())
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, b []byte) {
		if a, err := decodeAnnouncement(b); err == nil {
			again, err := decodeAnnouncement(a.encode())
			if err != nil || !bytes.Equal(again.encode(), a.encode()) || !reflect.DeepEqual(again.others, a.others) {
				t.Errorf("%v came back as %v, %v", a, again, err)
			}
		}
	})
}

func FuzzFrameReader(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x02hi\x00\x00\x00\x00\x0f\xff\xff\xffshort"))
	f.Fuzz(func(t *testing.T, b []byte) {
		frames := frameReader{r: bytes.NewReader(b)}
		var read []byte
		for data, err := frames.next(MessageBytesMax); err == nil; data, err = frames.next(MessageBytesMax) {
			read = append(appendHeader(read, len(data)), data...)
		}
		if !bytes.HasPrefix(b, read) {
			t.Errorf("read %q from %q", read, b)
		}
	})
}
