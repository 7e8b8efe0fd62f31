package fix

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/quickfixgo/quickfix/datadictionary"

	"github.com/lastcall/lastcall/internal/testing/testenv"
)

// The reports are held to the dictionaries in internal/testing/interop, by an engine that validates them.
func TestTheDictionariesHaveAllThatARequestCanSay(t *testing.T) {
	for _, name := range []string{"lastcall-FIX42.xml", "lastcall-FIX44.xml"} {
		d, err := datadictionary.Parse("../../../docs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		for followed := range followedTags {
			_, inHeader := d.Header.Tags[int(followed)]
			_, inReplace := d.Messages[msgReplace].Tags[int(followed)]
			if !inHeader && !inReplace && followed != tagOrdStatusReqID {
				t.Errorf("%s lacks tag %d", name, followed)
			}
		}
		for choice, values := range map[tag][]string{
			tagOrdType: keys(orderTypes), tagTimeInForce: keys(timesInForce), tagHandlInst: keys(protections), tagPegType: keys(pegTypes),
			tagSeekDark: keys(seeks), tagNoTradeFeat: keys(selfTrades), tagCrossType: keys(crossTypes),
		} {
			if listed := keys(d.FieldTypeByTag[int(choice)].Enums); !slices.Equal(listed, values) {
				t.Errorf("%s gives tag %d the values %v, and the server takes %v", name, choice, listed, values)
			}
		}
	}
}

func TestTheManualDecidesEachFieldOfFIX42AsTheServerDoes(t *testing.T) {
	standard, err := datadictionary.Parse(testenv.StockDictionary(t, "FIX42.xml"))
	if err != nil {
		t.Fatal(err)
	}
	manual, err := os.ReadFile("../../../docs/reference/fix.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, msgType := range []string{msgNewOrder, msgCancel, msgReplace} {
		for number := range standard.Messages[msgType].Tags {
			heading := "### Refused"
			switch {
			case followedTags[tag(number)]:
				heading = "### Followed"
			case harmlessTags[tag(number)]:
				heading = "### Harmless"
			}
			_, section, _ := strings.Cut(string(manual), heading)
			section, _, _ = strings.Cut(section, "\n##")
			if entry := fmt.Sprintf(" %d %s", number, standard.FieldTypeByTag[number].Name()); !strings.Contains(section, entry) {
				t.Errorf("%q lacks%s", heading, entry)
			}
		}
	}
}

func keys[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }
