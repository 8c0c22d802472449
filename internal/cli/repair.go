package cli

import (
	"fmt"

	"crabdb/storage"
)

type repairCmd struct {
	Dir     string `arg:"" help:"A data directory that no server has open."`
	Salvage bool   `help:"Keep the intact writes that follow a lost one, though they may depend on it."`
}

func (c *repairCmd) Run(std *streams) error {
	kept, err := storage.Repair(c.Dir, storage.RepairOptions{
		Salvage: c.Salvage,
		Confirm: func(report storage.Report) error { return printFaults(std.out, report, c.Salvage) },
	})
	switch {
	case err != nil && kept != "":
		return fmt.Errorf("%w; the files as they were are kept in %s, and the repair can be run again", err, kept)
	case err != nil:
		return err
	case kept == "":
		return std.say("%s is sound, and is left as it is", c.Dir)
	default:
		return std.say("%s is repaired; the files as they were are kept in %s", c.Dir, kept)
	}
}
