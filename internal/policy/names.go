package policy

// The policies' names.
const (
	Smart        = "smart"
	BPCS         = "bpcs"
	BPCSByQZR    = "bpcs-qzr"
	FCFS         = "fcfs"
	EDF          = "edf"
	LLF          = "llf"
	Equal        = "equal"
	Uncontrolled = "uncontrolled"
)
