# Writes the schools-*.csv files beside it, and R's version. Run it from this folder.
#
# The data are the California schools of R's survey package (api). Its two samples stand in for
# two periods. Counties are the areas, grouped by number into four made-up regions; their
# R-indicators are made up too. The estimators follow the formulas, and share no code with Python.
suppressMessages(library(survey))
data(api)

region_of <- function(county) paste0("R", 1 + county %% 4)
prepared <- function(schools) {
  transform(schools, area = paste0("C", cnum), region = region_of(cnum), all = "Total",
            meals = meals / 100, one = 1)
}
designs <- list(
  "2000" = svydesign(~1, weights = ~pw, fpc = ~fpc, data = prepared(apisrs)),
  "2001" = svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = prepared(apistrat))
)
counties <- sort(intersect(which(tabulate(apisrs$cnum) > 1), which(tabulate(apistrat$cnum) > 1)))
areas <- data.frame(
  area = paste0("C", counties), region = region_of(counties),
  r = rep_len(c(0.55, 0.6, 0.65, 0.7, 0.8, 0.85, 0.95), length(counties)),
  schools = tabulate(apipop$cnum)[counties]
)

direct <- do.call(rbind, lapply(names(designs), function(period) {
  design <- subset(designs[[period]], cnum %in% counties)
  do.call(rbind, lapply(c("area", "region", "all"), function(level) {
    means <- svyby(~meals, reformulate(level), design, svymean)
    code <- as.character(means[[level]])
    data.frame(area = code, period, estimate = coef(means), variance = SE(means)^2,
               n = as.vector(table(design$variables[[level]])[code]))
  }))
}))

cell <- function(codes, period, column) {
  rows <- direct[direct$period == period, ]
  rows[match(codes, rows$area), column]
}
base_of <- function(codes, base) {
  both <- function(column) cell(codes, "2000", column) + cell(codes, "2001", column)
  if (base == "average") {
    return(list(y = both("estimate") / 2, v = both("variance") / 4, n = both("n")))
  }
  list(y = cell(codes, "2001", "estimate"), v = cell(codes, "2001", "variance"),
       n = cell(codes, "2001", "n"))
}
result <- function(method, estimate, mse, phi = NA) {
  data.frame(method, area = areas$area, estimate, mse, direct_weight = phi)
}

single <- base_of(areas$area, "direct")
mean2 <- base_of(areas$area, "average")
time_bias <- mean(abs(cell(areas$area, "2000", "estimate") - single$y) / 2)^2
expected <- list(result("direct", single$y, single$v),
                 result("average", mean2$y, mean2$v + time_bias))

grid <- rbind(c(.4, .3, .2, .1), c(.6, .5, .5, .4), c(.8, .7, .6, .6), c(.9, .8, .7, .6))
r_band <- cut(areas$r, c(0, .6, .7, .85, 1), labels = FALSE)
cv_band <- cut(100 * sqrt(single$v) / single$y, c(0, 5, 10, 20, Inf), labels = FALSE)

for (base in c("direct", "average")) {
  own <- base_of(areas$area, base)
  region <- base_of(areas$region, base)
  gap <- (own$y - region$y)^2
  equation12 <- function(phi, gap) phi^2 * own$v + (1 - phi)^2 * (region$v + gap)
  due <- region$n * areas$schools / ave(areas$schools, areas$region, FUN = sum)
  weights <- list(
    grid = grid[cbind(r_band, cv_band)],
    # The vertex of the parabola through three points, so as not to repeat the closed form.
    optimal = local({
      at <- lapply(c(-1, 0, 1), equation12, gap = mean(gap))
      (at[[1]] - at[[3]]) / (2 * (at[[1]] - 2 * at[[2]] + at[[3]]))
    }),
    "sample-size" = pmin(1, own$n / due)
  )
  for (kind in names(weights)) {
    phi <- weights[[kind]]
    estimate <- phi * own$y + (1 - phi) * region$y
    mse <- equation12(phi, gap)
    name <- paste(base, kind, sep = "/")
    expected[[name]] <- result(name, estimate, mse, phi)
    if (kind != "grid") next
    if (base == "average") {
      expected$charged <- result("average/grid/time-bias", estimate, mse + time_bias, phi)
    }
    for (level in c("region", "total")) {
      parent <- if (level == "region") areas$region else rep("Total", nrow(areas))
      reached <- ave(estimate * areas$schools, parent) / ave(areas$schools, parent)
      adjusted <- estimate * base_of(parent, base)$y / reached
      stopifnot(adjusted < 1)
      expected[[paste(name, level)]] <- result(
        paste(name, level, sep = "/"), adjusted, mse + (adjusted - estimate)^2, phi
      )
    }
  }
}

save_csv <- function(table, name) write.csv(table, name, row.names = FALSE, quote = FALSE, na = "")
save_csv(areas, "schools-areas.csv")
save_csv(direct, "schools-direct.csv")
save_csv(do.call(rbind, expected), "schools-expected.csv")
writeLines(c(R.version.string, paste("survey", packageVersion("survey"))), "schools-version.txt")
