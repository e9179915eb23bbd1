package source

// Usage records which flags had an effect on any file of a run. A nil one records nothing.
type Usage map[string]bool

// Mark records a flag with its value, as in "--unit", "energy=Wh".
func (u Usage) Mark(flag, value string) {
	if u != nil {
		u[flag+" "+value] = true
	}
}

// Has reports whether Mark was called with the same.
func (u Usage) Has(flag, value string) bool { return u[flag+" "+value] }
