package lp

// State is what a daemon is doing.
type State string

// The states. A cancelled run counts as Failed.
const (
	Idle       State = "idle"
	Running    State = "running"
	Paused     State = "paused"
	Recovering State = "recovering"
	Waiting    State = "waiting"
	Finished   State = "finished"
	Failed     State = "failed"
)

// Status is a daemon's view of the cluster. Its embedded Member is the daemon itself.
type Status struct {
	Member
	// Members lists the living, this daemon included, and Daemons has a row for each.
	Members []string `json:"members"`
	Daemons []Member `json:"daemons"`

	// Run is different for every run, and empty before the first.
	Run   string `json:"run,omitempty"`
	Model string `json:"model,omitempty"`
	Steps int64  `json:"steps,omitempty"`
	// Reason says why the run waits, or why it failed.
	Reason    string `json:"reason,omitempty"`
	Cancelled bool   `json:"cancelled,omitempty"`
	// Checkpoint is the step of the newest complete checkpoint, and Checkpoints how many this
	// daemon has seen completed.
	Checkpoint  int64 `json:"checkpoint"`
	Checkpoints int   `json:"checkpoints"`
	// Stops and Recoveries are those of the run so far.
	Stops      []Stop     `json:"stops"`
	Recoveries []Recovery `json:"recoveries"`
	// Warnings are about the run or the daemon: unused input, a full disk, another build.
	Warnings []string `json:"warnings,omitempty"`
	// Totals is this LP's work in this run.
	Totals LPSummary `json:"totals"`
}

// Member is one daemon's row. For another daemon it is about a second old.
type Member struct {
	ID      string `json:"id"`
	Name    string `json:"name"`
	State   State  `json:"state"`
	Workers int    `json:"workers"`
	// OtherBuild marks a daemon that cannot share a run with this one.
	OtherBuild bool `json:"other_build,omitempty"`
	// Rank is the LP's place in its epoch, or -1 if the daemon has no part in one.
	Rank int `json:"rank"`
	// Step is the last that this LP finished. Epoch grows with every stop and recovery.
	Step       int64    `json:"step"`
	Epoch      int64    `json:"epoch"`
	Neighbours []string `json:"neighbours"`
	WaitingFor []string `json:"waiting_for"`
	Entities   int64    `json:"entities"`
	// Compute and Wait are the seconds in a recent step, and LCR is recent too.
	Compute float64 `json:"compute_seconds_per_step"`
	Wait    float64 `json:"wait_seconds_per_step"`
	LCR     float64 `json:"lcr"`
}

// Stop is a halt after the start.
type Stop struct {
	Step int64 `json:"step"`
	// Protocol is tasyn or gensyn; Reason is manual, imbalance, pause, join or leave.
	Protocol string  `json:"protocol"`
	Reason   string  `json:"reason"`
	Seconds  float64 `json:"seconds"`
}

// Recovery is a return to the checkpoint at Step, by a group whose furthest LP had done From.
type Recovery struct {
	Step int64 `json:"step"`
	From int64 `json:"from"`
}

// Summary is a finished run: summary.json.
type Summary struct {
	Model    string `json:"model"`
	Steps    int64  `json:"steps"`
	Seed     uint64 `json:"seed"`
	Entities int64  `json:"entities"`
	// Stats is the last row of the series.
	Stats       map[string]Number `json:"stats"`
	Digest      string            `json:"digest"`
	EntitySteps int64             `json:"entity_steps"`
	StepSeconds float64           `json:"step_seconds"`
	WallSeconds float64           `json:"wall_seconds"`
	LCR         float64           `json:"lcr"`
	Migrations  int64             `json:"migrations"`
	// EdgeCut is nil for a model without links.
	EdgeCut    *int64 `json:"edge_cut,omitempty"`
	Stops      []Stop `json:"stops"`
	Recoveries int    `json:"recoveries"`
	// RecoveredAt has an entry for each recovery.
	RecoveredAt []Recovery  `json:"recovered_at"`
	LPs         []LPSummary `json:"lps"`
}

// LPSummary is one LP's work. Its times include steps that a recovery undid.
type LPSummary struct {
	ID           string   `json:"id"`
	Name         string   `json:"name"`
	Entities     int64    `json:"entities"`
	Neighbours   []string `json:"neighbours"`
	PeakRSSBytes uint64   `json:"peak_rss_bytes"`

	ComputeSeconds    float64 `json:"compute_seconds"`
	WaitSeconds       float64 `json:"wait_seconds"`
	ExchangeSeconds   float64 `json:"exchange_seconds"`
	SortSeconds       float64 `json:"sort_seconds"`
	MigrationSeconds  float64 `json:"migration_seconds"`
	StopSeconds       float64 `json:"stop_seconds"`
	CheckpointSeconds float64 `json:"checkpoint_seconds"`
	// WorkerBusySeconds has an entry for each worker.
	WorkerBusySeconds []float64 `json:"worker_busy_seconds"`

	Steps        int64 `json:"steps"`
	EntitySteps  int64 `json:"entity_steps"`
	Local        int64 `json:"local_interactions"`
	Remote       int64 `json:"remote_interactions"`
	Migrations   int64 `json:"migrations"`
	MessagesSent int64 `json:"messages_sent"`
	BytesSent    int64 `json:"bytes_sent"`
}

// Series is the model's statistics, thinned evenly to a few hundred rows, the newest included.
type Series struct {
	Steps []int64 `json:"steps"`
	// Rows has, for each of Steps, a value for each of the World's Statistics.
	Rows [][]Number `json:"rows"`
}
