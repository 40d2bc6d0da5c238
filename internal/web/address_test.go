package web

import "testing"

func TestHostHeaders(t *testing.T) {
	local, open := newHosts("127.0.0.1", true, "wren"), newHosts("sim.example", false, "Wren")
	for header, want := range map[string][2]bool{
		"localhost:8080":          {true, true},
		"LOCALHOST.":              {true, true},
		"127.0.0.1:1":             {true, true},
		"[::1]":                   {true, true},
		"[::1]:8080":              {true, true},
		"192.0.2.7:8080":          {false, true},
		"wren:8080":               {false, true},
		"wren.local":              {false, true},
		"sim.example:8080":        {false, true},
		"wren.other.example":      {false, false},
		"localhost.other.example": {false, false},
		"127.0.0.1.other.example": {false, false},
		"":                        {false, false},
	} {
		if got := [2]bool{local.allow(header), open.allow(header)}; got != want {
			t.Errorf("Host %q on loopback and beyond: allowed %v, want %v", header, got, want)
		}
	}
}

func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"8080", ":8080", "[::1]:80", "wren:1", "a:b:c", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, address string) {
		if host, _, err := splitAddress(address); err == nil && host == "" {
			t.Errorf("%q would be bound on every interface without saying so", address)
		}
	})
}
