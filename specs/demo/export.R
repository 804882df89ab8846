# Writes the demo's data, from installed R packages, into the working folder.

from_package <- function(name, package) {
  loadNamespace(package)
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found[[name]]
}
save_dta <- function(data, name) foreign::write.dta(data, paste0(name, ".dta"))

soup <- from_package("soup", "ordinal")
save_dta(with(soup, data.frame(
  sureness = as.integer(SURENESS), product = PROD, day = as.integer(DAY),
  respondent = as.integer(RESP)
)), "soup")

respiratory <- from_package("respiratory", "HSAUR3")
respiratory <- with(respiratory, data.frame(
  patient = as.integer(subject), centre = as.integer(centre), arm = treatment, age = age,
  month = as.integer(month) - 1L, good = as.integer(status == "good")
))
baseline <- respiratory[respiratory$month == 0, ]
respiratory$good0 <- baseline$good[match(respiratory$patient, baseline$patient)]
save_dta(respiratory, "respiratory")

save_dta(with(survival::veteran, data.frame(
  days = time, died = status, arm = factor(trt, labels = c("standard", "test")),
  celltype = celltype, karnofsky = karno, age = age
)), "veteran")

blues <- from_package("BtheB", "HSAUR3")
save_dta(do.call(rbind, lapply(c(2L, 3L, 5L, 8L), function(month) {
  data.frame(
    patient = seq_len(nrow(blues)), arm = blues$treatment, month = month,
    bdi0 = blues$bdi.pre, bdi = blues[[paste0("bdi.", month, "m")]]
  )
})), "blues")

save_dta(with(from_package("Oats", "nlme"), data.frame(
  yield = yield, nitrogen = nitro, block = as.integer(Block), variety = Variety
)), "oats")
