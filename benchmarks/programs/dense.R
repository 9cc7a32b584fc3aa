# Usage: dense.R solve|chol BYTES WARM_BYTES
# The same as dense.py, for a matrix and R's copy of it.
arguments <- commandArgs(TRUE)
side <- floor(sqrt(as.numeric(arguments[2]) / 16))
written <- function() as.numeric(sub(".* ", "", grep("^write_bytes", readLines("/proc/self/io"), value = TRUE)))
timed <- function(operation) {
  numeric(as.numeric(arguments[3]) / 8)
  gc()
  before <- written()
  seconds <- system.time(result <- operation, gcFirst = FALSE)[["elapsed"]]
  cat(seconds, format(written() - before, scientific = FALSE), "\n", file = stderr())
  result
}

set.seed(1)
a <- runif(side * side)
dim(a) <- c(side, side)
if (arguments[1] == "solve") {
  residual <- a %*% timed(solve(a, rep(1, side))) - 1
} else {
  diagonal <- seq(1, by = side + 1, length.out = side)
  a[diagonal] <- a[diagonal] + side
  factor <- timed(chol(a))
  residual <- (crossprod(factor, factor[, side]) - a[, side])[-side]
}
cat(sprintf("%.0e\n", max(abs(residual))))
