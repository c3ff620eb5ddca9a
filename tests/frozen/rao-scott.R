# A synthetic clustered sample, and survey's tests of area x sex x status. Run in this folder.
library(survey)
set.seed(5)
psu <- rep(1:60, each = 10)
rows <- data.frame(stratum = (psu - 1) %/% 10, psu = psu, area = psu %% 3, sex = rbinom(600, 1, 0.5),
                   weight = sample(5:30, 600, TRUE))
rows$status <- findInterval(rnorm(600) + 0.6 * rnorm(60)[psu] + 0.3 * rows$sex, c(-0.3, 0.6))
write.csv(rows, "rao-scott-sample.csv", row.names = FALSE)
rows <- transform(rows, area = factor(area), sex = factor(sex), status = factor(status))
rows$cell <- interaction(rows$sex, rows$area)
design <- svydesign(~psu, strata = ~stratum, weights = ~weight, data = rows)

first <- svychisq(~ cell + status, design, statistic = "Chisq")
second <- svychisq(~ cell + status, design, statistic = "F")
smaller <- svyloglin(~ area * sex + status + area:status, design)
larger <- update(smaller, ~ . + sex:status)
nested <- anova(smaller, larger)
# anova's design effects, but evaluated at the smaller model's fit, as the thesis has them.
p <- fitted(smaller$model) / smaller$n
P <- (diag(p) - tcrossprod(p)) / smaller$n
X1 <- model.matrix(smaller$model)[, -1]
X2 <- model.matrix(larger$model)[, grep("^sex.:status", colnames(model.matrix(larger$model)))]
X2 <- X2 - X1 %*% solve(t(X1) %*% P %*% X1, t(X1) %*% P %*% X2)
effects <- eigen(solve(t(X2) %*% P %*% X2, t(X2) %*% vcov(smaller$prob.table) %*% X2))$values
values <- c(pearson = unname(first$statistic), first_order_p = unname(first$p.value),
            second_order_f = unname(second$statistic), second_order_degrees = unname(second$parameter[1]),
            nested_pearson = nested$score$chisq, nested_likelihood_ratio = nested$dev$dev,
            nested_degrees = nested$p, nested_design_effect = mean(effects),
            nested_variation = mean(effects^2) / mean(effects)^2 - 1)
write.csv(data.frame(name = names(values), value = sprintf("%.15g", values)),
          "rao-scott-expected.csv", row.names = FALSE, quote = FALSE)
writeLines(c(R.version.string, paste("survey", packageVersion("survey"))), "rao-scott-version.txt")
