package cli

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// BeforeReset is kong's hook before it reads the environment. An empty variable, which
// is what a template leaves of a missing one, must not undo a setting in the file.
func (c *serveCmd) BeforeReset(ctx *kong.Context) error {
	for _, flag := range ctx.Selected().Flags {
		if name := flag.Envs[0]; os.Getenv(name) == "" {
			if err := os.Unsetenv(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// BeforeResolve is kong's hook for supplying the flags that the command line leaves out.
func (c *serveCmd) BeforeResolve(ctx *kong.Context) error {
	flags := map[string]*kong.Flag{}
	for _, flag := range ctx.Selected().Flags {
		flags[flag.Name] = flag
	}
	path, _ := ctx.FlagValue(flags["config"]).(string)
	if path == "" {
		return nil
	}
	delete(flags, "config")
	settings, err := readConfig(path, flags)
	if err != nil {
		return configError{fmt.Errorf("%s: %w", path, err)}
	}
	ctx.AddResolver(kong.ResolverFunc(func(_ *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
		if text, ok := settings[flag]; ok && !inEnvironment(flag) {
			return text, nil
		}
		return nil, nil
	}))
	return nil
}

// configError is a fault in the config file, with which --help is no help.
type configError struct{ error }

func inEnvironment(flag *kong.Flag) bool {
	return os.Getenv(flag.Envs[0]) != "" || flag.Name == "password-file" && os.Getenv("CRABDB_PASSWORD") != ""
}

// readConfig returns each setting in the file as it would be written on the command line.
func readConfig(path string, flags map[string]*kong.Flag) (map[*kong.Flag]string, error) {
	table, err := readTOML(path)
	if err != nil {
		return nil, err
	}
	settings := map[*kong.Flag]string{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		flag := flags[flagName(key)]
		_, repeated := settings[flag]
		switch {
		case key == "password":
			return nil, errors.New(`the password does not belong here: put it in a file of its own, and name that in "password-file"`)
		case flag == nil:
			return nil, fmt.Errorf("unknown key %q: the keys are the flags in crabdb serve --help, with no sections", key)
		case repeated:
			return nil, fmt.Errorf("%q is set twice: keep one", flag.Name)
		}
		if settings[flag], err = spell(flag, table[key]); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
	}
	return settings, nil
}

func flagName(key string) string { return strings.ReplaceAll(key, "_", "-") }

// spell turns a TOML value into a flag's text, and checks that the flag takes it.
func spell(flag *kong.Flag, value any) (text string, err error) {
	values, isList := value.([]any)
	if !isList {
		values = []any{value}
	} else if !flag.IsSlice() {
		return "", errors.New("it takes one value, not a list")
	}
	words := make([]string, len(values))
	for i, value := range values {
		if words[i], err = spellOne(flag, value); err != nil {
			return "", err
		}
	}
	if flag.IsSlice() {
		text = kong.JoinEscaped(words, ',')
	} else {
		text = words[0]
	}
	tokens := kong.ScanFromTokens(kong.Token{Type: kong.FlagValueToken, Value: text})
	return text, flag.Mapper.Decode(&kong.DecodeContext{Value: flag.Value, Scan: tokens}, reflect.New(flag.Target.Type()).Elem())
}

func spellOne(flag *kong.Flag, value any) (string, error) {
	text, quoted := value.(string)
	_, whole := value.(int64)
	switch {
	case quoted && flag.Enum != "" && !flag.EnumMap()[text]:
		return "", fmt.Errorf("%q is not one of %s", text, strings.Join(flag.EnumSlice(), ", "))
	case strings.HasPrefix(text, "~/"):
		return "", fmt.Errorf("only a shell would expand the ~ in %q: write the path in full", text)
	case quoted, flag.IsBool(), whole && flag.Target.CanInt():
		return fmt.Sprint(value), nil
	case flag.Target.Kind() == reflect.Int:
		return "", errors.New("it takes a whole number")
	}
	return "", fmt.Errorf("it takes %s in quotes", flag.PlaceHolder)
}
