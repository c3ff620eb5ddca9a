# Makes a small synthetic two-year survey, and freezes what R's survey package estimates from it.
# Run from this folder: Rscript households.R
suppressMessages(library(survey))
set.seed(7)

psus <- data.frame(stratum = rep(1:6, c(6, 6, 8, 5, 7, 4)))
psus$psu <- ave(psus$stratum, psus$stratum, FUN = seq_along)
psus$area <- sample(rep(c("a", "b", "c", "d"), 9))
psus$effect <- rnorm(36, 0, 0.4)
psus$solitary <- ifelse(psus$stratum == 6 & psus$psu == 1, 7, psus$stratum)
d <- psus[rep(1:36, 12), ]
d$year <- rep(c("2020", "2021"), each = 216)
d$region <- ifelse(d$area %in% c("a", "b"), "north", "south")
d$psus <- 10 * d$stratum + 5
d$weight <- round(runif(432, 10, 40), 1)
d$sex <- sample(c("F", "M"), 432, TRUE)
d$age <- sample(c("young", "middle", "old"), 432, TRUE)
d$people <- sample(1:5, 432, TRUE)
d$income <- round(exp(5 + d$effect + 0.3 * (d$sex == "M") + rnorm(432, 0, 0.5)))
d$status <- sample(c("employed", "unemployed", "inactive"), 432, TRUE, c(5, 2, 3))
d$online <- ifelse(runif(432) < plogis(2 * d$effect), 1, 0)
d$online[sample(432, 30)] <- 98
d$online[d$stratum == 2 & d$psu == 1] <- 98  # a whole PSU without an answer
d$effect <- NULL
for (r in 1:8) d[[paste0("rep", r)]] <- round(d$weight * rgamma(72, 4, 4)[rep(1:36, 12) + 36 * (d$year == "2021")], 2)
write.csv(d, "households.csv", row.names = FALSE, quote = FALSE)

sex <- data.frame(sex = c("F", "M"), year = rep(c("2020", "2021"), each = 2), n = c(2900, 2600, 3000, 2800))
age <- data.frame(age = c("young", "middle", "old"), year = rep(c("2020", "2021"), each = 3),
                  n = c(2200, 2000, 1300, 2100, 2200, 1500))
write.csv(sex, "households-sex.csv", row.names = FALSE, quote = FALSE)
write.csv(age, "households-age.csv", row.names = FALSE, quote = FALSE)

d$one <- 1
d$all <- ""
d$yes <- as.numeric(d$online == 1)
d$answered <- as.numeric(d$online != 98)
d$jobless <- as.numeric(d$status == "unemployed")
d$active <- as.numeric(d$status != "inactive")
d$gap <- pmax(1 - d$income / 150, 0)
ratios <- list(online = c("yes", "answered"), income = c("income", "one"), gap = c("gap", "one"),
               per_head = c("income", "people"), jobless = c("jobless", "active"))

gini <- function(y, w) sum(outer(w, w) * abs(outer(y, y, "-"))) / (2 * sum(w) * sum(w * y))
out <- NULL
keep <- function(case, indicator, area, group, category, fit, estimate = coef(fit)) {
  out <<- rbind(out, data.frame(case, indicator, area, group, category,
                                estimate = as.numeric(estimate), variance = as.numeric(vcov(fit))))
}
ratio <- function(design, above, below) svyratio(cbind(above), cbind(below), design)

freeze <- function(case, design, linearised = TRUE) {
  v <- design$variables
  for (area in c("a", "c", "south", "")) {
    inside <- as.numeric(v$area == area | v$region == area | area == "")
    for (name in names(ratios)) {
      keep(case, name, area, "", "", ratio(design, inside * v[[ratios[[name]][1]]], inside * v[[ratios[[name]][2]]]))
    }
    women <- inside * (v$sex == "F")
    keep(case, "status", area, "F", "inactive", ratio(design, women * (v$status == "inactive"), women))
    if (case != "adjust") keep(case, "people", area, "", "", svytotal(cbind(inside * v$people), design))
    if (linearised) {  # the Gini's scores as numerical derivatives by the weights
      w <- weights(design) * inside
      score <- sapply(seq_along(w), function(k) {
        step <- replace(0 * w, k, 1e-3 * inside[k])
        if (inside[k]) (gini(v$income, w + step) - gini(v$income, w - step)) / 2e-3 else 0
      })
      keep(case, "gini", area, "", "", svytotal(cbind(score), design), gini(v$income, w))
    }
  }
}
plan <- function(rows, strata = ~stratum, ...) {
  svydesign(~psu, strata = strata, weights = ~weight, data = rows, nest = TRUE, ...)
}
fitted <- function(design, years, how) {
  mean_of <- function(table, key, level) mean(table$n[table[[key]] == level & table$year %in% years])
  totals <- c(mean_of(sex, "sex", "F"), mean_of(sex, "sex", "M"), mean_of(age, "age", "old"), mean_of(age, "age", "young"))
  calibrate(design, ~ 0 + sex + age, totals, calfun = how, epsilon = 1e-13, compress = FALSE)
}

last <- d[d$year == "2021", ]
both <- transform(d, weight = weight / 2, yearly = paste(year, stratum))
freeze("plain", plan(last))
freeze("fpc", plan(last, fpc = ~psus))
for (rule in c("adjust", "average", "certainty")) {
  options(survey.lonely.psu = rule)
  freeze(rule, plan(last, ~solitary))
}
options(survey.lonely.psu = "adjust")
# survey 4.1 centres a lonely PSU at zero, which is the grand mean only for the scores of an
# uncalibrated ratio. For totals, add the centred term to its variance under "certainty".
options(survey.lonely.psu = "certainty")
for (case in c("adjust", "raking-lonely")) for (area in c("a", "c")) {
  design <- plan(last, ~solitary)
  y <- score <- last$people * (last$area == area)
  if (case != "adjust") {
    design <- fitted(design, "2021", "raking")
    score <- resid(lm(y ~ sex + age, last, weights = weight))
  }
  keep(case, "people", area, "", "", svytotal(cbind(y), design))
  score <- score * weights(design)
  out$variance[nrow(out)] <- out$variance[nrow(out)] + (sum(score[last$solitary == 7]) - sum(score) / 36)^2
}
freeze("raking", fitted(plan(last), "2021", "raking"))
freeze("linear", fitted(plan(last), "2021", "linear"))
freeze("pooled", fitted(plan(both, ~yearly), c("2020", "2021"), "raking"))
freeze("pooled-panel", plan(both))
replicated <- function(...) svrepdesign(data = last, repweights = "rep[0-9]", weights = ~weight, mse = TRUE, ...)
freeze("bootstrap", replicated(type = "bootstrap"), FALSE)
freeze("jackknife", replicated(type = "JK1", scale = 7 / 8), FALSE)
freeze("brr", replicated(type = "BRR"), FALSE)
freeze("fay", replicated(type = "Fay", rho = 0.3), FALSE)
freeze("bootstrap-raked", fitted(replicated(type = "bootstrap"), "2021", "raking"), FALSE)

for (area in c("a", "c")) {
  by_year <- with(d, cbind(y1 = income, n1 = 1, y2 = income, n2 = 1) * (d$area == get("area", globalenv())) *
                       cbind(year == "2020", year == "2020", year == "2021", year == "2021"))
  keep("average-panel", "income", area, "", "", svycontrast(svytotal(by_year, plan(d)), quote((y1 / n1 + y2 / n2) / 2)))
}
effect <- deff(svymean(~income, subset(plan(last), area == "a"), deff = "replace"))
out <- rbind(out, data.frame(case = "design-effect", indicator = "income", area = "a", group = "", category = "",
                             estimate = as.numeric(effect), variance = NA))
write.csv(out, "households-expected.csv", row.names = FALSE, quote = FALSE, na = "")
writeLines(c(R.version.string, paste("survey", packageVersion("survey"))), "households-version.txt")
