"""Every number that the search was tuned by. Each may change its speed, and none can make a proof false.

Effort is counted in a kernel's steps, of a few nanoseconds each, and never timed. That makes a run repeatable.
"""

STEP = 300_000  # The effort between two looks at the clock: one or two milliseconds.
CALL = 3000  # What the Python around a kernel call costs.
NAMING_SECONDS = 3e-7  # For each component, kept back from the time limit to write the result out.

# The first pass must cost less than the jobs that it saves.
FIRST_PASS = 10 * STEP  # A step whose worst case is dearer is skipped.
PLENTIFUL = 4.5  # From this many components a slot, plans at the bound abound, so a miss is only bad luck
PLENTIFUL_TRIES = 10  # and is worth this many tries.
FIRST_THRIFT, FIRST_HELD = 1.0, 0.27  # The first try's habits: see `kernels.lexisearch.Habits`.
RETRY_THRIFT, RETRY_NOISE = 2.0, 0.04  # Later tries are looser, and differ from each other,
RETRY_HELD, RETRY_HELD_PERCENTS = 0.15, 20  # holding back this share and up to so many percent more.
PROBE_EFFORT, ZIGZAG_EFFORT, BALANCE_EFFORT = 3000, 100, 300  # For each component, up to a step in all.
FEW, EXACT_EFFORT = 24, STEP // 3  # With so few lives, a complete search this short usually ends it.

# Shares of an instance's time. The LP and the window, the likeliest to close a gap, have 1 each.
SUBTREE_SHARE = 0.04  # Complete, so it must always run, but seldom the first to finish.
RESTARTS_SHARE, RESTARTS_SHARE_ALONE = 0.12, 0.5  # They matter most where neither of those two can run.
ISLANDS, ISLAND_SHARE = 2, 0.02
LISTED_SHARE = 0.25  # Beside the dives, which are more likely to end it by finding a plan.
# Under another --method only the ratios matter.
LEXISEARCH_SHARE, LEXISEARCH_RESTARTS_SHARE_FEW = 0.15, 0.03  # With few lives, exhausting the tree is what ends it.
GA_ISLANDS, GA_ISLAND_SHARE, PAPER_GA_SHARE = 4, 0.1, 0.5
# Effort that cheaper jobs get before one with a costly start begins.
WINDOW_DELAY, RELAXATION_DELAY, ISLAND_DELAY = 2 * STEP, 15 * STEP, 100 * STEP

# Lexisearch
REFUTED_CELLS = 1 << 21  # For refuted states: at most 32 MB.
FIRST_REFUTED_CELLS = 1 << 11  # Until a search has run for a step. Most end before they could use more.
RESTART_EFFORT, LONGEST_RESTART = 1000, 10 * STEP  # For each component, and in all. Many short tries beat a long one.
REGROUP_EFFORT = STEP // 10  # For an exact re-split of a few parts.

# Islands
POPULATION = 12  # Small, since every child gets local search.
EPOCH = 5  # Generations between migrations.
GENES = 1 << 21  # A population is cut down to this many, to bound its memory.

# The window
WINDOW_FIRST_ROOM, WINDOW_ROOM = 1 << 17, 1 << 20  # Subsets kept: at first, and before the job gives way.
LISTING_PIECE = 1 << 18  # Subsets of the two halves. Fewer are listed before a helper could start.
CENSUS_DOUBT = 1.25  # An estimate must pass the room by this much to narrow the window.
WINDOW_BOLD = 5 * STEP  # For a search at a high target. If it runs out, the next aims lower.

# The LP
LP_KINDS, LP_COPIES = 700, 20_000  # Past these, one round of pricing takes longer than a few steps.
LP_PER_SLOT = 12  # With more components a slot, restarts find a plan at the bound sooner.
LP_PER_SLOT_COARSE = 3.9  # With many digits the table is too coarse to help, so only short parts can be priced.
LP_TABLE = 1 << 23  # Cells. A longer target gets a coarser table, and the search for covers makes up for it.
LP_PRICING = 10 * STEP  # For one search for covers, which cannot pause.
LP_COLUMNS = 30  # For each row. Past that, the least promising half is dropped.
LP_SMOOTHING = 0.7  # Wentges's: how far prices stay with the best ones so far.
ROOT_LIST, DIVE_LIST = 50_000, 1000  # Parts that are few enough to search exhaustively.
LIST_CELLS = 1 << 25  # A search may keep its list once for each level.
ENDGAME = 10 * STEP  # For a search among listed parts inside a dive.
DEAD_ENDS = 8  # That the first dive may meet. Each later dive may meet as many more.
LONG_FIRST = (5, 0, 2)  # How strongly each dive in turn prefers parts with a long life, as a power of that life.
PARITY_ROUNDS, PARITY_CUTS, PARITY_CELLS = 3, 20, 1 << 19  # The rows are dense, so each of these is kept small.

# The fewest components
TRIAL_PATIENCE = 20 * STEP  # For a count that could be skipped, since a larger one is open too.
