# Writes the fay-herriot-*.csv files beside it, and R's version. Run it from this folder.
#
# The areas are synthetic. metafor fits the models (its Paule-Mandel estimator is Fay and Herriot's
# moment fit); the MSEs are written out with full matrices, and share no code with Python.
suppressMessages(library(metafor))
set.seed(1979)
count <- 36
areas <- data.frame(
  area = sprintf("A%02d", 1:count), region = rep(c("N", "S", "W"), 12),
  lights = round(rnorm(count), 3), zone = rep(c("coast", "coast", "hills", "plain"), 9),
  noise = round(rnorm(count), 3), count = sample(500:9000, count), n = sample(20:300, count)
)
truth <- 0.4 + 0.06 * areas$lights + 0.1 * (areas$zone == "hills") + rnorm(count, 0, 0.05)
areas$se <- round(sqrt(0.4 / areas$n), 4)
areas$estimate <- round(rnorm(count, truth, areas$se), 4)
areas[31:36, c("estimate", "se", "n")] <- NA
write.csv(areas, "fay-herriot-areas.csv", row.names = FALSE, na = "")

s <- 1:30
X <- model.matrix(~ lights + zone, areas)
p <- areas$estimate[s]
v <- areas$se[s]^2
control <- list(threshold = 1e-13, tol = 1e-14, maxiter = 1000)
scales <- list(none = list(p, v), log = list(log(p), v / p^2),
               arcsine = list(asin(sqrt(p)), v / (4 * p * (1 - p))))
rows <- list()
add <- function(fit, transform, name, area, value) {
  rows[[length(rows) + 1]] <<- data.frame(fit, transform, name, area, value = as.vector(value))
}
for (fit in c("reml", "ml", "moment")) for (transform in names(scales)) {
  y <- scales[[transform]][[1]]
  psi <- scales[[transform]][[2]]
  model <- rma(y, psi, mods = X[s, -1], control = control,
               method = c(reml = "REML", ml = "ML", moment = "PM")[[fit]])
  A <- model$tau2
  gamma <- c(A / (A + psi), rep(0, 6))
  theta <- c(blup(model)$pred, X[-s, ] %*% model$beta)
  left <- A * (1 - gamma)
  estimate <- switch(transform, none = theta, log = exp(theta + left / 2),
                     arcsine = (1 - exp(-2 * left) * cos(2 * theta)) / 2)
  add(fit, transform, "area_variance", "", A)
  add(fit, transform, "beta", "", model$beta)
  add(fit, transform, "beta_se", "", model$se)
  add(fit, transform, "estimate", areas$area, estimate)
  if (transform != "none") next
  w <- 1 / (A + psi)
  spread <- if (fit == "moment") 2 * 30 / sum(w)^2 else 2 / sum(w^2)
  bias <- switch(fit, reml = 0,
                 ml = -sum(diag(model$vb %*% t(X[s, ]) %*% diag(w^2) %*% X[s, ])) / sum(w^2),
                 moment = 2 * (30 * sum(w^2) - sum(w)^2) / sum(w)^3)
  own <- left + c(2 * psi^2 * w^3 * spread - bias * (psi * w)^2, rep(0, 6))
  errors <- diag(own) + ((1 - gamma) * X) %*% model$vb %*% t((1 - gamma) * X)
  add(fit, transform, "mse", areas$area, diag(errors))
  add(fit, transform, "direct_weight", areas$area, gamma)
  for (region in c("N", "S", "W", "")) {
    share <- areas$count * (region == "" | areas$region == region)
    share <- share / sum(share)
    add(fit, transform, "estimate", region, sum(share * estimate))
    add(fit, transform, "mse", region, t(share) %*% errors %*% share)
  }
}
for (mods in c(~ lights + zone + noise, ~ lights + zone)) {
  model <- rma(p, v, mods = mods, data = areas[s, ], method = "ML", control = control)
  add("ml", "none", c("aic", "bic"), "", c(AIC(model), BIC(model)))
}
expected <- do.call(rbind, rows)
expected$value <- signif(expected$value, 11)
write.csv(expected, "fay-herriot-expected.csv", row.names = FALSE, quote = FALSE)
writeLines(c(R.version.string, paste("metafor", packageVersion("metafor"))), "fay-herriot-version.txt")
