# Two-level factor models of synthetic answers, by lavaan. Run in this folder: Rscript factor.R
library(lavaan)
set.seed(11)
loadings <- cbind(c(1, 0.8, 1.2, 0, 0, 0), c(0, 0, 0, 1, 0.7, -0.9))
level <- function(rows, common, unique) {
  factors <- matrix(rnorm(2 * rows), rows) %*% chol(common * matrix(c(1, 0.6, 0.6, 1), 2))
  factors %*% t(loadings) + matrix(rnorm(6 * rows, sd = sqrt(unique)), rows)
}
# The years are of one size: with unequal groups, lavaan stops slightly off the joint maximum.
answers <- do.call(rbind, lapply(1:2, function(year) {
  area <- rep(1:50, sample(rep_len(c(4, 7, 12), 50)))
  x <- level(50, 0.5, 0.3)[area, ] + level(length(area), 0.6 + 0.3 * year, 0.5)
  x[, c(2, 5)] <- x[, c(2, 5)] + rnorm(length(area), sd = 0.4)
  x <- sweep(x, 2, 1:6 + (year - 1) * loadings %*% c(0.5, 0.2), "+")
  x[, 3] <- x[, 3] + 0.6 * (year - 1) # An intercept that is not invariant.
  data.frame(year, area = area + 50 * (year - 1), x = round(x, 2))
}))
names(answers)[-(1:2)] <- paste0("x", 1:6)

levels <- function(factors, within = "", between = "") {
  paste("level: 1", factors, within, "level: 2", factors, between, sep = "\n")
}
one <- "f1 =~ x1 + a*x2 + b*x3 + c*x4"
two <- "f1 =~ x1 + a*x2 + b*x3\nf2 =~ x4 + c*x5 + d*x6"
intercepts <- paste0("x", 1:6, " ~ i", 1:6, "*1", collapse = "\n")
years <- function(first, second) paste("group: 1", first, "group: 2", second, sep = "\n")
fitted <- function(model, data = answers, ...) sem(model, data, cluster = "area", ...)
first <- answers[answers$year == 1, ]
fits <- list(
  one = fitted(levels(one), first),
  two = fitted(levels(two, "x2 ~~ x5"), first),
  years = fitted(years(
    levels(two, "x2 ~~ x5", paste(intercepts, "f1 ~ 0*1\nf2 ~ 0*1", sep = "\n")),
    levels(two, "x2 ~~ x5", paste(intercepts, "f1 ~ NA*1\nf2 ~ NA*1", sep = "\n"))
  ), group = "year")
)
apart <- fitted(
  years(levels(two, "x2 ~~ x5"), levels(gsub("([a-d])\\*", "\\12*", two), "x2 ~~ x5")),
  group = "year"
)

expected <- do.call(rbind, lapply(names(fits), function(model) {
  table <- parTable(fits[[model]])
  table <- table[table$free > 0, ]
  measures <- fitMeasures(fits[[model]], c("chisq", "df", "rmsea", "cfi"))
  rbind(
    with(table, data.frame(model, block, lhs, op, rhs, value = est, se)),
    data.frame(model, block = 0, lhs = names(measures), op = "fit", rhs = "",
               value = as.numeric(measures), se = NA)
  )
}))
test <- lavTestLRT(apart, fits$years)[2, c("Chisq diff", "Df diff", "Pr(>Chisq)")]
expected <- rbind(expected, data.frame(
  model = "invariance", block = 0, lhs = c("chisq", "df", "p"), op = "fit", rhs = "",
  value = unlist(test), se = NA
))
expected[c("value", "se")] <- signif(expected[c("value", "se")], 8)
write.csv(answers, "factor-answers.csv", row.names = FALSE, quote = FALSE)
write.csv(expected, "factor-expected.csv", row.names = FALSE, quote = FALSE)
writeLines(c(R.version.string, paste("lavaan", packageVersion("lavaan"))), "factor-version.txt")
