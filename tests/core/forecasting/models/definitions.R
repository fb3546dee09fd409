# The expected values of test_definition.py. From the repository's root, with R and its gnm:
#   Rscript tests/core/forecasting/models/definitions.R
cells <- read.csv("mortality_core/data/denmark.csv", comment.char = "#")
cells <- subset(cells, sex == "male" & age %in% 30:89 & year >= 1983)
cells$age <- as.numeric(cells$age)
cells$x <- factor(cells$age)
cells$t <- factor(cells$year)
cells$below <- mean(30:89) - cells$age

report <- function(name, fit, data) {
  rate <- function(age, year) (fitted(fit) / data$exposure)[data$age == age & data$year == year]
  figures <- c(deviance(fit), fit$rank, logLik(fit), rate(40, 1990), rate(65, 2000), rate(85, 2012))
  cat(name, sprintf("%.10g", figures), "\n")
}

# Without the three oldest and the three youngest cohorts. glm drops what is not identified.
born <- cells$year - cells$age
inner <- cells[born >= min(born) + 3 & born <= max(born) - 3, ]
design <- model.matrix(~ x + t + t:below + t:pmax(below, 0) + factor(year - age), inner)
basis <- qr(design)
design <- design[, basis$pivot[seq_len(basis$rank)]]
report("plat", glm(deaths ~ 0 + design + offset(log(exposure)), poisson, inner,
                   control = list(epsilon = 1e-12)), inner)

suppressMessages(library(gnm))
best_gnm <- function(formula) {
  set.seed(1)
  fits <- replicate(3, simplify = FALSE, gnm(formula, offset = log(exposure), family = poisson,
                                             data = cells, tolerance = 1e-9, iterMax = 5000, verbose = FALSE))
  fits[[which.min(sapply(fits, deviance))]]
}
report("two_free", best_gnm(deaths ~ x + instances(Mult(x, t), 2)), cells)
report("free_and_slope", best_gnm(deaths ~ x + Mult(x, t) + Mult(offset(below), t)), cells)
