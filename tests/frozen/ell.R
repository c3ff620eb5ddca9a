# Run in this folder. Writes a synthetic weighted sample, and ELL's model of it by lm and by
# dense matrices: Elbers, Lanjouw and Lanjouw (2002), with the GLS of van der Weide (2014).
set.seed(8)
area <- rep(1:12, c(4, 9, 15, 6, 22, 11, 7, 18, 5, 13, 8, 16))
n <- length(area)
rows <- data.frame(area, x = round(rnorm(n), 2), z = rbinom(n, 1, 0.4),
                   weight = round(runif(n, 1, 6) * (1 + area %% 3), 1))
rows$y <- round(5 + 0.5 * rows$x + rnorm(12, 0, 0.4)[area] + rnorm(n, 0, 0.4 + 0.4 * rows$z), 3)
write.csv(rows, "ell-sample.csv", row.names = FALSE, quote = FALSE)

first <- lm(y ~ x, rows, weights = weight)
eta <- resid(first)
size <- c(table(area))
share <- c(tapply(rows$weight, area, sum)) / sum(rows$weight)
means <- c(tapply(eta, area, mean))
tau <- c(tapply(eta, area, var)) / size
a <- share / sum(share * (1 - share))
b <- share * (1 - share) / sum(share * (1 - share))
effect <- sum(a * (means - sum(share * means))^2) - sum(b * tau)
effect_variance <- sum(2 * (a^2 * (effect^2 + tau^2 + 2 * effect * tau) + b^2 * tau^2 / (size - 1)))

squares <- (eta - means[area])^2 * (size / (size - 1))[area] * n / (n - 2)
A <- 1.05 * max(squares)
second <- lm(log(squares / (A - squares)) ~ z, rows, weights = weight)
r <- weighted.mean(resid(second)^2, rows$weight) * n / (n - 2)
B <- exp(fitted(second))
own <- A * B / (1 + B) + r / 2 * A * B * (1 - B) / (1 + B)^3
Z <- model.matrix(second)
bread <- solve(t(Z) %*% (Z * rows$weight))
alpha_se <- sqrt(diag(bread %*% crossprod(Z * rows$weight * resid(second)) %*% bread))

X <- model.matrix(first)
same <- outer(area, area, "==")
ratio <- ave(rows$weight, area, FUN = sum) / ave(rows$weight^2, area, FUN = sum)
inverse <- solve(diag(own / rows$weight) + effect * ratio * same)
hat <- solve(t(X) %*% inverse %*% X, t(X) %*% inverse)
beta <- c(hat %*% rows$y)
beta_se <- sqrt(diag(hat %*% (diag(own) + effect * same) %*% t(hat)))

values <- c(effect = effect, effect_variance = effect_variance, ceiling = A, residual_variance = r,
            unit = weighted.mean(squares, rows$weight), r_squared = summary(first)$r.squared,
            alpha = unname(coef(second)), alpha_se = unname(alpha_se), beta = beta,
            beta_se = unname(beta_se))
write.csv(data.frame(name = names(values), value = sprintf("%.15g", values)), "ell-expected.csv",
          row.names = FALSE, quote = FALSE)
writeLines(R.version.string, "ell-version.txt")
