* Appendix A: the area under the EQ-5D curve, and its weekly average (section 12.4).
* In:  a row a questionnaire, with id, visit, health, and day (since the intervention).
* Out: a row a participant, with auc (index x weeks), waauc and auc_status.

keep id visit day health
merge m:1 id using course, keepusing(wait_days baseline trouble_day) keep(match) nogenerate
replace day = -wait_days if visit == -1
replace day = 0 if visit == 0
generate week = round(day / 7)
keep if health < . & week <= 12
replace day = min(day, 84)
generate byte waiting = visit <= 0 | day < 0

* Trapezoids, in index x days. A negative index counts as it is (note 6).
* The first starts from the baseline, which may have been imputed (note 1).
bysort id (day visit): generate double before = cond(_n == 1, baseline, health[_n-1])
by id: generate since = cond(_n == 1, -wait_days, day[_n-1])
generate double after_area = (before + health) / 2 * (day - max(since, 0)) * !waiting
generate double wait_area = (before + health) / 2 * (day - since) * waiting

* The last value while waiting lasts until the intervention (note 2),
* and the last value of all until week 12 (notes 3 and 4).
by id: replace wait_area = wait_area - health * day if waiting & waiting[_n+1] != 1
by id: replace after_area = after_area + health * (84 - day) if _n == _N

generate byte anchored = visit <= 0
generate byte early = inrange(week, 1, 3)
collapse (sum) after_area wait_area (max) anchored early week day wait_days trouble_day, by(id)

* Criteria (i) to (iii). A last value from weeks 4 to 6 needs a stable course after it (note 4).
generate byte auc_status = 0
replace auc_status = 4 if week <= 6 & trouble_day >= day & trouble_day < .
replace auc_status = 3 if week < 4
replace auc_status = 2 if !early
replace auc_status = 1 if !anchored

generate double auc = after_area / 7 if auc_status == 0
generate double waauc = (wait_area + after_area) / (wait_days + 84) if auc_status == 0
keep id auc waauc auc_status
