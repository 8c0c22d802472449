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
	"github.com/pelletier/go-toml/v2"

	"crabdb/internal/textfile"
)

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
	_, set := os.LookupEnv(flag.Envs[0])
	return set || flag.Name == "password-file" && os.Getenv("CRABDB_PASSWORD") != ""
}

// readConfig returns each setting in the file as it would be written on the command line.
func readConfig(path string, flags map[string]*kong.Flag) (map[*kong.Flag]string, error) {
	table, err := readTOML(path)
	if err != nil {
		return nil, err
	}
	settings := map[*kong.Flag]string{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		flag := flags[strings.ReplaceAll(key, "_", "-")]
		_, repeated := settings[flag]
		switch {
		case key == "password":
			return nil, errors.New(`the password does not belong here: put it in a file of its own, and name that in "password-file"`)
		case flag == nil:
			return nil, fmt.Errorf("unknown key %q: the keys are the flags of crabdb serve, with no sections", key)
		case repeated:
			return nil, fmt.Errorf("%q is set twice", flag.Name)
		}
		if settings[flag], err = spell(flag, table[key]); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
	}
	return settings, nil
}

func readTOML(path string) (table map[string]any, err error) {
	text, err := os.ReadFile(path)
	if failed, ok := errors.AsType[*os.PathError](err); ok {
		return nil, failed.Err
	}
	if text, err = textfile.Decode(text); err != nil {
		return nil, err
	}
	err = toml.Unmarshal(text, &table)
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return nil, fmt.Errorf("line %d: %s (text needs quotes, as in fsync = \"always\")", line, strings.TrimPrefix(syntax.Error(), "toml: "))
	}
	return table, err
}

// spell turns a TOML value into a flag's text, and checks that the flag takes it.
func spell(flag *kong.Flag, value any) (text string, err error) {
	switch value := value.(type) {
	case string, int64, bool:
		if text = fmt.Sprint(value); flag.IsSlice() {
			text = kong.JoinEscaped([]string{text}, ',')
		}
	case []any:
		items := make([]string, len(value))
		for i, item := range value {
			items[i] = fmt.Sprint(item)
		}
		if text = kong.JoinEscaped(items, ','); !flag.IsSlice() {
			return "", errors.New("it takes one value, not a list")
		}
	default:
		return "", errors.New("it takes text, a whole number, true or false")
	}
	if flag.Enum != "" && !flag.EnumMap()[text] {
		return "", fmt.Errorf("%q is not one of %s", text, strings.Join(flag.EnumSlice(), ", "))
	}
	tokens := kong.ScanFromTokens(kong.Token{Type: kong.FlagValueToken, Value: text})
	return text, flag.Mapper.Decode(&kong.DecodeContext{Value: flag.Value, Scan: tokens}, reflect.New(flag.Target.Type()).Elem())
}
