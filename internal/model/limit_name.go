package model

import (
	"errors"
	"fmt"
	"regexp"
)

var limitName = regexp.MustCompile(`^[A-Za-z0-9][\w.:-]{0,63}$`)

// CheckLimitName refuses a source and id that a caller from outside may not set or lift.
func CheckLimitName(source LimitSource, id string) error {
	switch {
	case source == LimitFeeder || source == LimitSection14a:
		return fmt.Errorf("the source %s is the site's own; choose another name", source)
	case !limitName.MatchString(string(source)) || !limitName.MatchString(id):
		return errors.New("a limit's source and id each have 1 to 64 letters, digits and the marks . : _ -, and begin with a letter or digit")
	}
	return nil
}
