# Time one of the R peers: Rscript peers.R NAME CSV SECONDS
#
# The file has the group in its first column, and a curve in the rest of each row. This
# prints the seconds for 999 permutations, scaled up if they would take over SECONDS.

arguments <- commandArgs(trailingOnly = TRUE)
table <- as.matrix(read.csv(arguments[2], header = FALSE))
groups <- table[, 1] + 1
curves <- unname(table[, -1])
patience <- as.numeric(arguments[3])

sizes <- as.vector(table(groups))
by_column <- t(curves)
ecfsup <- function(loop, count) {
  loop(by_column, sizes, length(sizes), ncol(curves), nrow(curves), count)
}
peer <- switch(arguments[1],
  sup = function(count) ecfsup(ECFsup::rcpparma_fKSCovsup, count),
  l2 = function(count) ecfsup(ECFsup::rcpparma_fKSCovL2, count),
  fdcov = function(count) {
    fdcov::ksample.perm(curves, groups, count, perm = "pool", comb = "dire")
  },
  wasserstein = function(count) fdWasserstein::wassersteinTest(curves, groups, count),
  get = function(count) {
    curve_set <- GET::curve_set(by_column, r = seq_len(ncol(curves)))
    GET::graph.fanova(count, curve_set, factor(groups), test.equality = "var")
  }
)

# The observed statistic costs as much as one more permutation.
per_statistic <- function(count) {
  system.time(capture.output(peer(count)))[["elapsed"]] / (count + 1)
}
least <- if (arguments[1] == "get") 99 else 2 # GET needs enough for its 95% envelope
first_look <- per_statistic(least)
best <- min(first_look, per_statistic(least))
count <- min(999, floor(patience / max(best, 1e-6)))
if (count > least) {
  rounds <- if (count == 999) 3 else 1
  best <- min(replicate(rounds, per_statistic(count)))
}
cat(1000 * best, "\n")
