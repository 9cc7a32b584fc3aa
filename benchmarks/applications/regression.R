# Fits a linear model to a data frame, and sums up its residuals by group. The argument is its rows.
rows <- as.integer(commandArgs(trailingOnly = TRUE)[1])
set.seed(1)
frame <- data.frame(a = rnorm(rows), b = rnorm(rows), c = runif(rows), d = runif(rows))
frame$y <- with(frame, 1 + 2 * a - b + c * d + rnorm(rows))
model <- lm(y ~ a + b + c * d, frame)
spread <- tapply(residuals(model), sample.int(100, rows, replace = TRUE), sd)
cat(sprintf("%.17g", c(coef(model)[2], max(spread))), "\n")
