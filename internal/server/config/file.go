package config

import (
	"fmt"
	"strings"

	"github.com/lastcall/lastcall/internal/format/tomlfile"
)

const (
	fileBytesMax   = 16 << 20 // above: refuse the file
	secretBytesMax = 4096     // above: refuse the secret's file
)

// Load reads a configuration file. An error names the file, the line and the cause.
func Load(path string) (*Config, error) { return LoadEdited(path, func(*tomlfile.Table) {}) }

// LoadEdited is Load with changes to the file's values. They are checked as the file's own are, and outlast a reload.
func LoadEdited(path string, edit func(top *tomlfile.Table)) (*Config, error) {
	content, err := tomlfile.ReadText(path, fileBytesMax)
	if err != nil {
		return nil, err
	}
	c, err := parse(path, content, edit)
	if err != nil {
		return nil, err
	}
	c.origin = origin{path, c.Data, edit}
	return c, nil
}

// Parse reads a configuration in UTF-8. Paths in it start from the directory of name.
func Parse(name string, content []byte) (*Config, error) {
	return parse(name, content, func(*tomlfile.Table) {})
}

func parse(name string, content []byte, edit func(top *tomlfile.Table)) (*Config, error) {
	c := Default()
	err := tomlfile.Parse(name, content, func(top *tomlfile.Table) {
		edit(top)
		c.read(top)
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// ReadSecret returns the secret that a file holds, without the space and line end around it.
func ReadSecret(path string) (Secret, error) {
	content, err := tomlfile.ReadText(path, secretBytesMax)
	if err != nil {
		return Secret{}, err
	}
	secret := NewSecret(strings.TrimSpace(string(content)))
	if !secret.IsSet() {
		return Secret{}, fmt.Errorf("%s is empty", path)
	}
	return secret, nil
}
