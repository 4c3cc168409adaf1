//! The examples that end each command's help. The product's tests run them all, in the order of the commands.

pub const RUN: &str = r#"A plan says how much work to spend on each number of sides n. This is a whole plan.toml:
  sampler = "squeeze"
  [[job]]
  n = "3..7"
  attempts = 262_144

Examples:
  pvmc-mpi plan.toml                                # runs on this machine's cores, into results/plan
  mpirun -np 2 pvmc-mpi plan.toml --time-limit 2h   # the same command resumes a run that has stopped
  pvmc-mpi help check                               # the help of one command

Exit codes: 0 done, 1 failure, 2 bad input, 75 stopped early and resumable."#;

pub const CHECK: &str = "Example:
  pvmc-mpi check plan.toml --ranks 64 --time-limit 1h   # the cost on 64 cores, and how many 1-hour jobs it takes";

pub const STATUS: &str = "Examples:
  pvmc-mpi status results/plan
  pvmc-mpi status results/plan --format json   # for scripts";

pub const MERGE: &str = "Example:
  pvmc-mpi plan.toml --seed 1 --output results/a
  pvmc-mpi plan.toml --seed 2 --output results/b
  pvmc-mpi merge results/a results/b --output results/pooled";

pub const REPORT: &str = "Example:
  pvmc-mpi report results/plan   # then open results/plan/report.html in a browser";

pub const CELL: &str = "Examples:
  pvmc-mpi cell 24 --colour --output cell.svg
  pvmc-mpi cell 96 --zoom 5.5,0,3 --output detail.svg   # also enlarges a box among the neighbours";

pub const EXACT: &str = "Examples:
  pvmc-mpi exact 6 55
  pvmc-mpi exact 3..100 --format csv > exact.csv";

pub const LAW: &str = "Examples:
  pvmc-mpi law area 4                                     # how rare is four times the mean area?
  pvmc-mpi law perimeter --sides 6 --quantile 0.05 0.95   # the range that holds 90% of hexagons";

pub const TABLE: &str = "Examples:
  pvmc-mpi table 3..10
  pvmc-mpi table --atlas all   # shapes and neighbours, over all cells";

pub const MEASURE: &str = r#"Examples:
  pvmc-mpi measure "perimeter / sqrt(area)" "max(angle)"   # means over all cells
  pvmc-mpi measure side_length --sides 6 --bins 0,2,10     # the law of a hexagon's sides"#;

pub const SAMPLE: &str = "Example:
  pvmc-mpi sample 12 --count 1000 --seed 1 --output cells.csv";

pub const SUPERVISE: &str = "Example, as the last line of a batch script:
  exec pvmc-mpi supervise --requeue srun --mpi=pmix --kill-on-bad-exit --no-kill pvmc-mpi -- plan.toml";
