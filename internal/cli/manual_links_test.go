package cli

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// A link's target follows its text, or stands in a definition at the end of the page.
	localLink   = regexp.MustCompile(`(?m)(?:\]\(|^\[\w+\]: )([^):#\n]*)(?:#([^)\n]*))?(?:\)|$)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

type link struct{ file, anchor string }

func (p page) links() (all []link) {
	for _, found := range localLink.FindAllStringSubmatch(p.prose(), -1) {
		file := p.path
		if found[1] != "" {
			file = path.Join(path.Dir(p.path), found[1])
		}
		all = append(all, link{file, found[2]})
	}
	return all
}

func (p page) anchors() (all []string) {
	for _, h := range heading.FindAllStringSubmatch(p.prose(), -1) {
		all = append(all, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
	}
	return all
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	for _, p := range readManual(t) {
		for _, l := range p.links() {
			if _, err := fs.Stat(source, l.file); err != nil {
				t.Errorf("%s: %v", p.path, err)
			} else if l.anchor != "" && !slices.Contains(readPage(t, l.file).anchors(), l.anchor) {
				t.Errorf("%s: %s has no heading for #%s", p.path, l.file, l.anchor)
			}
		}
	}
}

// The Debian package installs docs and examples side by side, and nothing else of the source.
func TestTheManualLinksOnlyToWhatIsPackagedWithIt(t *testing.T) {
	for _, p := range readManual(t) {
		for _, l := range p.links() {
			packaged := strings.HasPrefix(l.file, "docs/") || strings.HasPrefix(l.file, "examples/")
			if strings.HasPrefix(p.path, "docs/") && !packaged {
				t.Errorf("%s links to %s", p.path, l.file)
			}
		}
	}
}

func TestAnIndexListsEveryPageOfTheManual(t *testing.T) {
	listed := slices.Concat(readPage(t, "docs/README.md").links(), readPage(t, "docs/reference/rules/README.md").links())
	for _, p := range readManual(t) {
		isPage := strings.HasPrefix(p.path, "docs/") && p.path != "docs/README.md"
		if isPage && !slices.Contains(listed, link{file: p.path}) {
			t.Errorf("no index lists %s", p.path)
		}
	}
}

func TestTheManualLinksEachRuleNumberToItsRule(t *testing.T) {
	ruleNumber := regexp.MustCompile(`(\[?)\b([ACDKLNOPSVX]\d\d?)\b(\]?)`)
	for _, p := range readManual(t) {
		prose := inlineCode.ReplaceAllString(heading.ReplaceAllString(p.prose(), ""), "")
		for _, found := range ruleNumber.FindAllStringSubmatch(prose, -1) {
			definition := regexp.MustCompile(`(?m)^\[` + found[2] + `\]: .*#` + strings.ToLower(found[2]) + `-`)
			if found[1] == "" || found[3] == "" || !definition.MatchString(prose) {
				t.Errorf("%s does not link %s", p.path, found[2])
			}
		}
	}
}
