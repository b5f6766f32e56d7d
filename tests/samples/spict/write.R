# Writes the SPiCT input lists of this folder: Rscript write.R. All numbers are invented.
library(spict)
set.seed(4)
year <- 1991:2020
f <- c(seq(0.1, 0.45, length.out = 16), seq(0.42, 0.15, length.out = 14)) * exp(rnorm(30, 0, 0.1))
b <- 800
for (i in 1:30) b[i + 1] <- b[i] * exp(0.6 * (1 - b[i] / 1000) - f[i] + rnorm(1, 0, 0.06))
middle <- sqrt(b[-1] * b[-31])
noisy <- function(x, sd) signif(x * exp(rnorm(length(x), 0, sd)), 4)
series <- list(obsC = noisy(f * middle, 0.05), timeC = year,
               obsI = list(noisy(b[-31] / 100, 0.12), noisy(middle / 100, 0.12), noisy(middle[11:30] / 5, 0.2)),
               timeI = list(year, year + 0.5, year[11:30] + 0.5))

yearly <- c(series, list(
  stdevfacC = rep(c(2, 1), c(10, 20)), dteuler = 1 / 8, nspinup = 8, msytype = "d", mapq = c(1, 1, 2),
  mapsdi = c(1, 1, 2), robflagi = c(0, 1), maninterval = c(2022, 2023), ffac = 0.75,
  ini = list(logn = log(1.5), logK = log(1200), logitpp = log(9), logp1robfac = log(4)),
  phases = list(logn = -1, logitpp = -1, logp1robfac = -1),
  priors = list(logr = c(log(0.5), 0.4), logalpha = c(0, 0, 0), logbeta = c(0, 0, 0), logsdc = c(log(0.1), 0.5, 1),
                logsdi = list(c(0, 0, 0), c(log(0.2), 0.5, 1)), logB = c(log(450), 0.3, 2005),
                logK = c(log(50), 1, 0), logbkfrac = c(log(0.8), 0.3), BmsyB0 = c(0.5, 0.1))))
saveRDS(yearly, "yearly.rds")
saveRDS(check.inp(yearly), "yearly-checked.rds")
saveRDS(check.inp(series), "plain-checked.rds")

quarter <- seq(2001, 2020.75, 0.25)
share <- c(0.15, 0.2, 0.4, 0.25)
seasonal <- list(
  obsC = c(series$obsC[1:10], noisy(rep((f * middle)[11:30], each = 4) * share, 0.1)),
  timeC = c(year[1:10], quarter), dtc = rep(c(1, 0.25), c(10, 80)), stdevfacC = rep(c(5, 1), c(10, 80)),
  obsI = c(rbind(series$obsI[[1]], series$obsI[[2]])), timeI = c(rbind(year, year + 0.5)),
  obsE = noisy(rep(f[21:30], each = 4) * share * 50, 0.1), timeE = quarter[41:80],
  splineorder = 2, priors = list(logn = c(0, 0, 0), logngamma = c(3, 4)))
saveRDS(seasonal, "seasonal.rds")

shifted <- modifyList(series, list(timeC = year + 0.5, maninterval = c(2022.5, 2023.5), maneval = 2024,
                                   priors = list(logF = c(log(0.3), 0.5, 1, 2000.5))))
shifted$MSYregime <- factor(1 + (check.inp(shifted)$time >= 2006.5))
shifted$ini$logqf <- 0  # with regimes, SPiCT's own default has the wrong length
covariate <- c(series, list(logmcovariate = round(rnorm(34), 2), logmcovariatetime = 1989:2022 + 0.5,
                            logmcovspar = 0.7, priors = list(mu = c(0, 0.5))))
random <- c(series, list(timevaryinggrowth = TRUE, ini = list(logsdm = log(0.1)), phases = list(logpsi = -1)))
save(shifted, covariate, random, file = "productivity.RData")

quirks <- c(series, list(maninterval = c(2022, 2023), maneval = 2022, ini = list(logr = log(c(0.3, 0.6))),
                         priors = list(logFFmsy = c(0, 0.3, 1, 2000))))
quirks$obsC[7] <- NA
saveRDS(quirks, "quirks.rds")
