# Writes the ebp-*.csv files beside it, and R's version. Run it from this folder.
#
# The survey and the census of counted cells are synthetic. The model is fitted by lme4, and the
# expectations are found by numerical integration, so no closed form is shared with Python.
suppressMessages(library(lme4))
set.seed(7)

effect <- rnorm(14, 0, 0.25)
units <- function(area) {
  n <- length(area)
  data.frame(area = sprintf("A%02d", area), years = sample(0:12, n, TRUE),
             tenure = sample(c("owned", "rented", "shared"), n, TRUE))
}
area <- rep(1:12, c(1, 3, 5, 8, 10, 12, 15, 18, 20, 25, 30, 33))
survey <- units(area)
survey$income <- round((4 + 0.12 * survey$years - 0.4 * (survey$tenure == "shared") +
                          effect[area] + rnorm(length(area), 0, 0.5))^3 - 10, 1)
survey$weight <- sample(5:40, length(area), TRUE)
census <- units(rep(1:14, each = 6))
census$count <- sample(1:200, nrow(census), TRUE)
census$members <- sample(1:6, nrow(census), TRUE)
shift <- 10; line <- 80

box_cox <- function(y, power) if (power == 0) log(y) else (y^power - 1) / power
fit_to <- function(z) {
  lmer(z ~ years + tenure + (1 | area), cbind(survey, z = z),
       control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10)))
}
shifted <- survey$income + shift
scaled_criterion <- function(power) {
  REMLcrit(fit_to(box_cox(shifted, power) / exp(mean(log(shifted)))^(power - 1)))
}
power <- optimize(scaled_criterion, c(-1, 2), tol = 1e-7)$minimum
scales <- list(
  none = list(to = function(y) y, from = function(z) z),
  log = list(to = function(y) log(y + shift), from = function(z) exp(z) - shift),
  "box-cox" = list(to = function(y) box_cox(y + shift, power),
                   from = function(z) pmax(power * z + 1, 0)^(1 / power) - shift)
)
x <- model.matrix(~ years + tenure, survey)
census_x <- model.matrix(~ years + tenure, census)

results <- function(method, scale, weighted = FALSE) {
  z <- scale$to(survey$income)
  fit <- fit_to(z)
  between <- VarCorr(fit)$area[1]; within <- sigma(fit)^2
  w <- if (weighted) survey$weight else rep(1, length(z))
  gamma <- between / (between + within * drop(rowsum(w^2, survey$area) / rowsum(w, survey$area)^2))
  beta <- fixef(fit); se <- sqrt(diag(as.matrix(vcov(fit))))
  u <- setNames(ranef(fit)$area[, 1], names(gamma))
  if (weighted) {  # You and Rao (2002), with the survey's whole covariance matrix
    means <- rowsum(w * cbind(z, x), survey$area) / drop(rowsum(w, survey$area))
    instrument <- w * (x - (gamma * means[, -1])[survey$area, ])
    map <- solve(t(instrument) %*% x, t(instrument))
    beta <- drop(map %*% z)
    covariance <- between * outer(survey$area, survey$area, "==") + within * diag(length(z))
    se <- sqrt(diag(map %*% covariance %*% t(map)))
    u <- gamma * drop(means[, 1] - means[, -1] %*% beta)
  }
  or_zero <- function(values) ifelse(is.na(values[census$area]), 0, values[census$area])
  centre <- drop(census_x %*% beta) + or_zero(u)
  spread <- sqrt(within + between * (1 - or_zero(gamma)))
  expectation <- function(term, top) mapply(function(m, s) {
    integrate(function(z) term(scale$from(z)) * dnorm(z, m, s), m - 12 * s, min(top, m + 12 * s),
              rel.tol = 1e-10)$value
  }, centre, spread)
  fgt <- function(alpha) expectation(function(y) (1 - y / line)^alpha, scale$to(line))
  averaged <- function(terms, mass = census$count) {
    c(rowsum(terms * mass, census$area) / rowsum(mass, census$area), weighted.mean(terms, mass))
  }
  estimates <- list(mean = averaged(expectation(identity, Inf)), rate = averaged(fgt(0)),
                    gap = averaged(fgt(1)), severity = averaged(fgt(2)),
                    people = averaged(fgt(0), census$count * census$members))
  rows <- function(name, value) data.frame(method, name, position = seq_along(value), value)
  rbind(rows("variances", c(between, within)), rows("beta", beta), rows("se", se),
        rows("gamma", gamma), do.call(rbind, Map(rows, names(estimates), estimates)))
}

expected <- rbind(
  do.call(rbind, Map(results, names(scales), scales)), results("weighted", scales$log, TRUE),
  data.frame(method = "box-cox", name = "lambda", position = 1, value = power)
)
survey$members <- sample(1:6, nrow(survey), TRUE)
save_as <- function(table, name) write.csv(table, name, row.names = FALSE, quote = FALSE)
save_as(survey, "ebp-survey.csv"); save_as(census, "ebp-census.csv")
save_as(transform(expected, value = signif(value, 10)), "ebp-expected.csv")
writeLines(c(R.version.string, paste("lme4", packageVersion("lme4"))), "ebp-version.txt")
