package cli

import "github.com/spf13/cobra"

// flagRange is a flag's value, with the least and the most that it may be.
type flagRange struct {
	name               string
	value, least, most float64
}

// checkRanges refuses the first flag that was given a value outside its range.
func checkRanges(command *cobra.Command, ranges []flagRange) error {
	for _, r := range ranges {
		if command.Flags().Changed(r.name) && !(r.value >= r.least && r.value <= r.most) {
			return usagef("--%s is %g; it must be from %.10g to %.10g", r.name, r.value, r.least, r.most)
		}
	}
	return nil
}
