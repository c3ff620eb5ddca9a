# Run in this folder. Writes a synthetic two-stage sample, and what survey and glm make of it.
library(survey)
set.seed(3)
rows <- NULL
for (stratum in 1:6) for (psu in seq_len(c(2, 2, 3, 4, 6, 3)[stratum])) {
  level <- rnorm(1)
  for (ssu in 1:3) rows <- rbind(rows, data.frame(
    area = LETTERS[1 + stratum %% 3], stratum, psu, ssu, psus = c(3, 20, 3, 8, 30, 4)[stratum],
    ssus = 4 + 3 * psu, y = round(level + rnorm(1) + rnorm(6, 5), 2), age = sample(18:80, 6),
    kind = sample(c("flat", "house", "farm"), 6, TRUE), zone = sample(1:3, 6, TRUE)))
}
rows$weight <- round(runif(nrow(rows), 2, 9), 1)
rows$responded <- rbinom(nrow(rows), 1, plogis(rows$age / 40 - (rows$kind == "flat")))
write.csv(rows, "resampling-sample.csv", row.names = FALSE, quote = FALSE)

variance <- function(ids, fpc, data = rows, rule = "fail") {
  options(survey.lonely.psu = rule)
  c(vcov(svymean(~y, svydesign(ids, strata = ~stratum, weights = ~weight, fpc = fpc,
                               data = data, nest = TRUE))))
}
lonely <- rows[rows$stratum != 1 | rows$psu == 1, ]
r_indicator <- function(own) {
  fit <- glm(responded ~ age + kind + factor(zone), quasibinomial, own, weights = weight,
             control = list(epsilon = 1e-14))
  gaps <- fitted(fit) - weighted.mean(fitted(fit), own$weight)
  1 - 2 * sqrt(sum(own$weight * gaps^2) / (sum(own$weight) - 1))
}
values <- c(
  replacement = variance(~psu, NULL), fpc = variance(~psu, ~psus),
  stages = variance(~psu + ssu, ~psus + ssus),
  sapply(c("adjust", "average", "certainty"), \(rule) variance(~psu, NULL, lonely, rule)),
  sapply(split(rows, rows$area), r_indicator))
write.csv(data.frame(name = names(values), value = values), "resampling-expected.csv",
          row.names = FALSE, quote = FALSE)
writeLines(c(R.version.string, paste("survey", packageVersion("survey"))), "resampling-version.txt")
