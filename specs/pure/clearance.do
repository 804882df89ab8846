* Stone clearance (Appendix F), and the largest fragment (section 8.2).

use reviews, clear
merge m:1 id using course, keepusing(start second) keep(match) nogenerate
generate seen = date(seen_on, "YMD")
generate week = round((seen - start) / 7)

generate byte fragment = 0 if imaged == 0
replace fragment = 1 if imaged == 1 & (present == 0 | fragments == 0)
replace fragment = 2 + (largest >= 2) + (largest > 4) if imaged == 1 & fragment == . & largest < .
label define fragment 0 "No image" 1 "None present" 2 "Under 2 mm" 3 "2 to 4 mm" 4 "Over 4 mm"
label values fragment fragment

generate byte clearance = 3 if further == 1
replace clearance = 2 if further == 0 & (inlist(fragment, 0, 3, 4) | cleared == 0)
replace clearance = 1 if further == 0 & (inlist(fragment, 1, 2) | cleared == 1)
replace clearance = 1 if further == 0 & imaged == 0 & passed == 1

* The fragment's model has one image a week at most: the latest.
preserve
keep if form == 1 & inrange(week, 1, 12) & inrange(fragment, 1, 4)
bysort id week (seen): keep if _n == _N
keep id week fragment
save images, replace
restore

* The first form after each intervention, the last of weeks 8 to 12, and that of 12 months.
generate byte in_first = form == 1 & seen > start & seen <= second & clearance < .
generate byte in_second = form == 1 & seen > second & clearance < .
generate byte in_12w = form == 1 & inrange(week, 8, 12) & clearance < .
generate byte in_12m = form == 2 & clearance < .
foreach when in first second {
    bysort id in_`when' (seen): generate clearance_`when' = clearance if in_`when' & _n == 1
}
foreach when in 12w 12m {
    bysort id in_`when' (seen): generate clearance_`when' = clearance if in_`when' & _n == _N
}
generate byte in_size = form == 1 & inrange(week, 8, 12) & fragment < .
bysort id in_size (imaged seen): generate fragment_12w = fragment if in_size & _n == _N
collapse (max) clearance_* fragment_12w, by(id)
label define clearance 1 "Cleared" 2 "Acceptable" 3 "Unacceptable"
label values clearance_* clearance
label values fragment_12w fragment
save clearance, replace
