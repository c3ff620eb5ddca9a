# GSPREE and MSPREE on a synthetic table, by Poisson GLMs with a coefficient for every area.
# Run in this folder: Rscript mspree.R
set.seed(7)
areas <- 14
cells <- expand.grid(class = c("a", "b", "c"), area = sprintf("A%02d", 1:areas))
cells$census <- rpois(nrow(cells), exp(rnorm(nrow(cells), 5, 0.7)))
cells$census[4] <- 0
cells$count <- rpois(nrow(cells), 1 + cells$census^0.8 * c(0.5, 0.3, 0.2))
cells$count[cells$area %in% c("A05", "A09")] <- 0
cells$weight <- rep(round(runif(areas, 2, 20), 1), each = 3)
cells$population <- rep(round(runif(areas, 500, 3000)), each = 3)

logs <- matrix(log(pmax(cells$census, 0.5)), areas, byrow = TRUE)
alpha <- logs - outer(rowMeans(logs), colMeans(logs), "+") + mean(logs)
contrast <- contr.sum(3)
terms <- list(gspree = matrix(t(alpha)), mspree = (alpha %*% contrast) %x% contrast)
totals <- tapply(cells$count * cells$weight, cells$class, sum)
population <- cells$population[cells$class == "a"]
margins <- outer(population, totals / sum(totals))
sampled <- ave(cells$count, cells$area) > 0
betas <- NULL
for (kind in names(terms)) for (fit in c("ml", "iwls")) {
  # Weights are equal within an area, so its effective sample size is its count.
  cells$y <- cells$count * if (fit == "ml") cells$weight else 1
  cells$x <- terms[[kind]]
  model <- glm(y ~ area + class + x, quasipoisson, cells[sampled, ], epsilon = 1e-12)
  b <- tail(coef(model), ncol(cells$x))
  beta <- if (kind == "gspree") b else contrast %*% matrix(b, 2) %*% t(contrast)
  start <- matrix(exp(cells$x %*% b), areas, byrow = TRUE)
  table <- loglin(margins, list(1, 2), start, fit = TRUE, eps = 1e-9, iter = 999, print = FALSE)$fit
  cells[[paste(kind, fit, sep = "_")]] <- c(t(table))
  se <- if (kind == "gspree" && fit == "iwls") {
    sqrt(tail(diag(summary(model)$cov.unscaled), 1) * max(summary(model)$dispersion, 1))
  } else NA
  betas <- rbind(betas, data.frame(kind, fit, beta = c(t(beta)), se = unname(se)))
}
cells$x <- cells$y <- NULL
write.csv(cells, "mspree-table.csv", row.names = FALSE)
write.csv(betas, "mspree-expected.csv", row.names = FALSE)
writeLines(R.version.string, "mspree-version.txt")
