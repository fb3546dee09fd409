# Rscript peers.R WORK FILE prints the median seconds and the deviance of one fit.
# FILE has age, year, deaths and exposure, and for some works a start in `b` and `k`.
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[2])

if (arguments[1] == "aalen_johansen") {
  # Here FILE has stays, and the chances of each state at 80 follow the seconds.
  library(survival)
  states <- c("Healthy", "Ill", "Dead")
  cells$from <- factor(cells$from_state, states)
  cells$to <- factor(cells$to_state, c("", states))
  work <- function() {
    survfit(Surv(entry_age, exit_age, to) ~ 1, cells, id = life, istate = from, se.fit = FALSE,
            start.time = 50, p0 = c(1, 0, 0), timefix = FALSE)
  }
  seconds <- replicate(3, system.time(fit <<- work())[["elapsed"]])
  cat(sprintf("%.9f", c(median(seconds), fit$pstate[findInterval(80, fit$time), ])), "\n")
  quit()
}

cells$x <- factor(cells$age)
cells$t <- factor(cells$year)
cells$born <- factor(cells$year - cells$age)

timed <- function(rounds, work) {
  work()
  seconds <- replicate(rounds, system.time(fit <<- work())[["elapsed"]])
  cat(sprintf("%.6f", c(median(seconds), deviance(fit))), "\n")
}

# gnm at its quickest: the level of each age eliminated, and a start in place of its random one.
fit_gnm <- function(formula, data, start) {
  gnm::gnm(formula, eliminate = x, offset = log(exposure), family = quasipoisson, data = data,
           start = start, verbose = FALSE, iterMax = 2000, model = FALSE, x = FALSE)
}
svd_start <- function(data = cells) {
  logs <- tapply(log(data$deaths / data$exposure), list(data$x, data$t), sum)
  first <- svd(logs - rowMeans(logs), 1, 1)
  c(first$u, first$d[1] * first$v)
}

suppressMessages({
  library(gnm)
  library(mgcv)
})
switch(arguments[1],
  lee_carter = timed(7, function() fit_gnm(deaths ~ Mult(x, t), cells, svd_start())),
  refit = {
    first <- fit_gnm(deaths ~ Mult(x, t), cells, svd_start())
    again <- cells
    timed(25, function() {
      again$deaths <- rpois(nrow(cells), fitted(first))
      fit_gnm(deaths ~ Mult(x, t), again, as.vector(coef(first)))
    })
  },
  next_year = {
    # Each run is the data with one simulated year, started from the fit to the run before.
    with_year <- function(run) cells[cells$run %in% c(0, run), ]
    fit <- fit_gnm(deaths ~ Mult(x, t), with_year(1), svd_start(with_year(1)))
    seconds <- sapply(2:max(cells$run), function(run) {
      data <- with_year(run)
      system.time(fit <<- fit_gnm(deaths ~ Mult(x, t), data, as.vector(coef(fit))))[["elapsed"]]
    })
    last <- with_year(max(cells$run))
    cat(median(seconds), (fitted(fit) / last$exposure)[last$run > 0], "\n")
  },
  renshaw_haberman = timed(3, function() {
    start <- c(tapply(cells$b, cells$x, mean), tapply(cells$k, cells$t, mean))
    fit_gnm(deaths ~ Mult(x, t) + born, cells, c(start, rep(0, nlevels(cells$born) - 1)))
  }),
  {
    knots <- function(values, segments) {
      ends <- range(values) + c(-0.01, 0.01) * diff(range(values))
      ends[1] + diff(ends) / segments * (-3:(segments + 3))
    }
    spline <- function(...) {
      bam(deaths ~ te(age, year, bs = "ps", k = c(11, 13), np = FALSE) + offset(log(exposure)),
          family = poisson, data = cells, ...,
          knots = list(age = knots(cells$age, 8), year = knots(cells$year, 10)))
    }
    fit <- spline(discrete = TRUE)
    # Its penalties, on the scale of plain squared differences.
    cat(fit$sp / fit$smooth[[1]]$S.scale / sapply(fit$smooth[[1]]$margin, function(margin) {
      size <- margin$bs.dim
      eigen(crossprod(diff(diag(size), differences = 2)))$values[1]
    }), "")
    timed(7, function() spline(discrete = TRUE))
  }
)
