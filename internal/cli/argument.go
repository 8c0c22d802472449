package cli

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// shield goes before a negative number, which kong would take for a flag. No real
// argument can hold it.
const shield = "\x00"

var (
	takesValues    = []string{"get", "set", "delete", "link", "call"}
	negativeNumber = regexp.MustCompile(`^-[0-9]`)
)

// shieldNumbers lets the keys and values of a subcommand be negative numbers.
func shieldNumbers(args []string) []string {
	if len(args) == 0 || !slices.Contains(takesValues, args[0]) {
		return args
	}
	args = slices.Clone(args)
	for i := 1; i < len(args); i++ {
		followsFlag := strings.HasPrefix(args[i-1], "--") && !strings.Contains(args[i-1], "=")
		if !followsFlag && negativeNumber.MatchString(args[i]) {
			args[i] = shield + args[i]
		}
	}
	return args
}

func unshield(text string) string { return strings.ReplaceAll(text, shield, "") }

// decodeString keeps the bytes of a key, value or path. Kong would replace those that are
// not UTF-8, and so name another.
func decodeString(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue("string")
	if err != nil {
		return err
	}
	target.SetString(strings.TrimPrefix(fmt.Sprint(token.Value), shield))
	return nil
}
