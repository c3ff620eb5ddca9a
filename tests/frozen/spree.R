# SPREE by loglin, and its variance by survey's delta method, on a synthetic survey and census.
suppressMessages(library(survey))
set.seed(5)
levels <- list(area = paste0("a", 1:4), sex = c("F", "M"), age = c("old", "young"),
               status = c("employed", "inactive", "unemployed"))
census <- expand.grid(levels)
census$people <- round(exp(rnorm(48, 6, 0.5)))
cells <- expand.grid(levels[1:3])
cells$people <- round(runif(16, 1000, 3000))
psu <- rep(1:48, each = 12)
rows <- data.frame(area = levels$area[(psu - 1) %/% 12 + 1], stratum = (psu - 1) %/% 6, psu = psu,
                   weight = round(runif(576, 30, 80), 1), sex = sample(levels$sex, 576, TRUE),
                   age = sample(levels$age, 576, TRUE))
rows$status <- levels$status[cut(rnorm(576) + rnorm(48, 0, 0.5)[psu], c(-9, 0, 0.8, 9))]
write.csv(census, "spree-census.csv", row.names = FALSE, quote = FALSE)
write.csv(cells, "spree-population.csv", row.names = FALSE, quote = FALSE)
write.csv(rows, "spree-survey.csv", row.names = FALSE, quote = FALSE)

rows$key <- interaction(rows[names(levels)])
design <- svydesign(~psu, strata = ~stratum, weights = ~weight, data = rows)
sizes <- xtabs(people ~ area + sex + age, cells)
old <- xtabs(people ~ area + sex + age + status, census)
post <- postStratify(design, ~area + sex + age, sizes)
raked <- calibrate(design, ~sex * age + area, calfun = "raking", epsilon = 1e-12,
                   population = colSums(model.matrix(~sex * age + area, cells) * cells$people))

ipf <- function(target, margins, start = target * 0 + 1)
  loglin(target, margins, start, fit = TRUE, eps = 1e-10, iter = 5000, print = FALSE)$fit
update <- list(1:3, 2:4, c(1, 4))
spree <- function(start) function(counts) {
  # A table with the survey's margins and the population's cells, for loglin to aim at.
  gap <- sizes - apply(counts, 1:3, sum)
  ipf(counts + c(gap) / 3, update, start)
}
# Unemployment rates by area and sex, then by sex alone.
rates <- function(table) {
  part <- apply(table, c(1, 2, 4), sum)
  part <- rbind(matrix(part, 8), apply(part, 2:3, sum))
  part[, 3] / (part[, 1] + part[, 3])
}
result <- function(name, design, fit) {
  totals <- svytotal(~key, design)
  at <- function(counts) rates(fit(array(counts, dim(old))))
  gradient <- sapply(1:48, function(i) {
    step <- 0.01 * (1:48 == i)
    (at(coef(totals) + step) - at(coef(totals) - step)) / 0.02
  })
  data.frame(method = name, area = c(rep(levels$area, 2), "", ""),
             group = c(rep(levels$sex, each = 4), levels$sex), estimate = at(coef(totals)),
             mse = diag(gradient %*% vcov(totals) %*% t(gradient)))
}
smooth <- ipf(old, c(update, list(c(1, 2, 4))))
write.csv(rbind(result("spree", post, spree(old)), result("raked", raked, spree(old)),
                result("unsaturated", post, spree(smooth)),
                result("logit", post, spree(old * 0 + 1)),
                result("post-stratified", post, identity)),
          "spree-expected.csv", row.names = FALSE, quote = FALSE)
writeLines(c(R.version.string, paste("survey", packageVersion("survey"))), "spree-version.txt")
