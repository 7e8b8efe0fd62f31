package venue

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/market"
)

func TestThePresetsAreTheVenuesOfTheLibrary(t *testing.T) {
	builtIn := 0
	for _, name := range Names() {
		got, err := Named(name)
		if err != nil || Format(got) != name {
			t.Fatalf("%s reads as %s, %v", name, Format(got), err)
		}
		if want, err := market.VenueNamed(name); err == nil {
			builtIn++
			if got != want {
				t.Errorf("%s is %+v, not %+v", name, got, want)
			}
		}
		if back, err := Decode(name, []byte(Encode(got))); back != got || err != nil {
			t.Errorf("%s does not read back: %v\n%s", name, err, Encode(got))
		}
	}
	if builtIn != 5 {
		t.Errorf("%d presets are in the library, not 5", builtIn)
	}
}

// Beside each file in testdata/v1 stands the venue that it means, as a journal stores it. Unlike the presets, these
// files never change.
func TestFilesOfVersion1KeepTheirMeaning(t *testing.T) {
	for _, name := range []string{"tsx", "sse", "xetra"} {
		path := filepath.Join("testdata", "v1", name)
		text, textErr := os.ReadFile(path + ".toml")
		stored, storedErr := os.ReadFile(path + ".bin")
		var want market.Appendage
		if err := errors.Join(textErr, storedErr, want.UnmarshalBinary(stored)); err != nil {
			t.Fatal(err)
		}
		if got, err := Decode(name, text); err != nil || got != want.Venue {
			t.Errorf("%s reads as %+v, %v; want %+v", name, got, err, want.Venue)
		}
	}
}

func TestAFileIsFoundByItsPathAndCanBeOverridden(t *testing.T) {
	file, _ := PresetFile("xetra")
	path := filepath.Join(t.TempDir(), "a=b and c.toml")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	if v, err := Parse(path + " dynamic_range=2 static_range=5%"); err != nil || Format(v) != "xetra dynamic_range=2 static_range=5" {
		t.Errorf("got %s, %v", Format(v), err)
	}
}

func TestAnImpossibleFileIsRefusedWithItsLineAndCause(t *testing.T) {
	const head = "name = 'mine'\nzone = 'UTC'\n"
	const call = head + "[[session]]\nkind = 'call'\nstart = '09:00'\nend = '10:00'\n" // six lines
	session := func(kind, start, end string) string {
		return "[[session]]\nkind = '" + kind + "'\nstart = '" + start + "'\nend = '" + end + "'\n"
	}
	cse, _ := PresetFile("cse")
	for file, want := range map[string]string{
		"":                                     "1: a venue file starts with its name",
		"name = 'mine'\nzone = 'Mars/Base'":    `2: zone: "Mars/Base" is not a time zone`,
		"name = 'my\town'\nzone = 'UTC'":       "1: the name must be printable",
		head + "version = 2":                   "3: version: this program reads venue files of version 1",
		head + "[[sesion]]":                    `3: unknown key "sesion"; did you mean "session"?`,
		head + "[[session]]\nkind = 'call'":    "3: this session needs the key start",
		head + "[ranges]\ndynamic = 2":         "1: a venue with no sessions is always open",
		head + "[market_on_close]":             "1: a venue with no sessions is always open",
		head + "tick = [{from = 1, size = 1}]": "3: the first row must be from 0",
		head + "[[tick]]\nfrom = 0\nsize = 0.02\n[[tick]]\nfrom = 1.01\nsize = 0.01":     "6: tick 2: a row must start on its own tick",
		head + "[[tick]]\nfrom = 0\nsize = 0.00001":                                      "5: size:",
		head + "[[lot]]\nfrom = 0\nsize = 0":                                             "3: a lot must be from 1",
		head + session("break", "09:00", "10:00"):                                        "4: nothing could trade",
		head + session("call", "22:00", "02:00"):                                         "6: a session must end after it starts",
		head + session("auction", "09:00", "10:00"):                                      `4: kind: unknown value "auction"`,
		head + strings.Repeat(session("call", "09:00", "10:00"), 17):                     "67: a venue can have 16 sessions at most",
		call + session("continuous", "09:30", "16:00"):                                   "9: session 2: the session starts before the one above it ends",
		call + session("at-close", "10:00", "11:00") + session("call", "12:00", "13:00"): "8: session 2: there can be one session of trading at the close",
		call + "no_cancel_from = '10:00'":                                                "7: the time from which nothing can be cancelled",
		call + "no_cancel_from = '00:00'":                                                "7: no_cancel_from: give a time after midnight",
		head + "currency = '€'":                                                          `3: currency: "€" is not a code of three letters`,
		call + "random_end = 'soon'":                                                     `7: random_end: "soon" is not a length of time`,
		"day_ends = '10:00'\n" + call + "random_end = 30":                                "1: the day must end",
		call + "[orders]\nprice_band = '101%'":                                           "8: the price band must be from 0 to 100",
		call + "[calls]\nsteps = ['surplus', 'volume']":                                  "8: the first step must be the most volume",
		call + "[calls]\nsteps = ['volume', 'presure']":                                  `8: steps: unknown value "presure"; did you mean "pressure"?`,
		call + "[calls]\nsteps = ['volume', 'volume']":                                   "8: step 2 repeats",
		call + "[calls]\ncandidates = 'ticks'\nsteps = ['volume', 'middle']":             "9: among all ticks",
		call + "[calls]\npublish = ['price']":                                            "7: messages about a call must be",
		call + "[ranges]\nstatic = 5":                                                    "7: a range needs an extension",
		call + "[market_on_close]":                                                       "7: the Market-on-Close facility needs",
		strings.Replace(string(cse), `"15:50"`, `"16:30"`, 1):                            "38: the imbalance period must start after 09:30 and before 16:00",
		strings.Repeat("#", fileBytesMax+1):                                              "is larger than the limit",
	} {
		if _, err := Decode("mine.toml", []byte(file)); err == nil || !strings.HasPrefix(err.Error()[len("mine.toml:"):], want) {
			t.Errorf("%.300s\n got %v\nwant %s", file, err, want)
		}
	}
}

// FuzzDecode checks that a file is refused, or is a venue whose day runs to its end.
func FuzzDecode(f *testing.F) {
	for _, name := range Names() {
		file, _ := PresetFile(name)
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		v, err := Decode("fuzz.toml", file)
		if err != nil {
			return
		}
		m, err := market.New(market.Config{Venue: v, MaxOrders: 1})
		if err != nil {
			t.Fatal(err)
		}
		m.Apply(&market.Command{Kind: market.FinishDay}, nil)
		if err := v.ValidateDay(v.Plan(0, 0, 1)); err != nil || !m.Ended() {
			t.Fatalf("the day did not end: %v", err)
		}
	})
}
