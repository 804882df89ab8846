* PUrE: from the database's five tables to each trial's analysis data.
* arm is 1 for FURS, and 0 for SWL (RCT 1) or PCNL (RCT 2). Yes is 1 and no is 0.
* visit is -1 at baseline, 0 before the intervention, 1 to 12 in those weeks after it,
* 13 at 12 months, and 14 for an extra questionnaire at a hospital event.
* procedure is 1 SWL, 2 FURS, 3 PCNL, 4 other stone surgery, 5 stent or catheter, 6 nephrostomy.
* clavien is 1 to 7 for grades 1, 2, 3a, 3b, 4a, 4b and 5.

version 17
set type double

* Our choices, where the written plan leaves one. See README.md.
local major = 3
local skin_cut = 100
local wide_track = 24
local covid_from = mdy(3, 23, 2020)
local covid_until = mdy(7, 18, 2021)

* ---- Participants and their stones (section 12.5, Appendix G)

use participants, clear
isid id
foreach name in randomised nominal withdrew died {
    generate `name' = date(`name'_on, "YMD")
    drop `name'_on
}
generate bmi = weight / (height / 100)^2
generate size = max(d1, d2, d3)
generate volume = d1 * d2 * d3 * _pi / 6
generate skin = (skin0 + skin45 + skin90) / 3
generate byte bmi_group = 1 + (bmi >= 25) + (bmi >= 30) + (bmi >= 40) if bmi < .
generate byte size_group = 1 + (size > 15) if size < . & trial == 2
generate byte density_group = 1 + (hounsfield > 1000) if hounsfield < .
generate byte skin_group = 1 + (skin > `skin_cut') if skin < .
save enrolled, replace

do treatment.do

use enrolled, clear
merge 1:1 id using treatment, nogenerate
mvencode had_* extras_* extra_*_12?, mv(0) override
replace start = nominal if nominal < .
generate wait_days = start - randomised
generate wait = wait_days / 7
generate byte standard = cond(trial == 1, 1, 3)
generate byte furs = first == 2
generate byte treated_as = furs if first == 2 | first == standard
generate byte adhered = treated_as == arm
generate byte covid = 1 + (start >= `covid_from') + (start > `covid_until') if start < .
save course, replace

* ---- Complications (section 10, Table 18-1)

use events, clear
merge m:1 id using course, keepusing(randomised start second) keep(match) nogenerate
generate began = date(began_on, "YMD")
generate day = began - start
generate byte any_12w = related & inrange(day, 0, 84)
generate byte any_12m = any_12w | (related & began >= start & began <= randomised + 365)
foreach when in 12w 12m {
    generate byte major1_`when' = any_`when' & clavien >= `major' & clavien < . & began < second
    generate byte major2_`when' = any_`when' & clavien >= `major' & clavien < . & began >= second
}
generate worst_grade = clavien if any_12w
generate event_day = day if any_12w
label define serious 0 "Not serious" 1 "Serious"
label values serious serious
save all_events, replace
collapse (max) any_* major* worst_grade event_day, by(id)
merge 1:1 id using course, nogenerate
mvencode any_* major*, mv(0) override
replace major2_12w = . if second > start + 84 | second == .
replace major2_12m = . if second > max(start + 84, randomised + 365) | second == .

* No event is known only for those who were followed to the end.
generate end_12w = start + 84
generate end_12m = randomised + 365
foreach when in 12w 12m {
    generate byte additional_`when' = extras_`when' > 0
    foreach name in additional any major1 major2 extras {
        replace `name'_`when' = . if `name'_`when' == 0 & (withdrew < end_`when' | start == .)
    }
}

* The last sign, by week 12, of a course that was not stable (Appendix A, note 4).
generate trouble_day = max(event_day, extra_day, cond(died <= end_12w, died - start, .))
save course, replace

* ---- Questionnaires

use questionnaires, clear
merge m:1 id using course, keepusing(start) keep(match) nogenerate
generate day = date(completed_on, "YMD") - start
replace health = . if missing(mobility, selfcare, activities, discomfort, anxiety)
generate byte took_relief = relief > 0 if relief < .
save answers, replace

keep if inlist(visit, -1, 12, 13)
keep id visit health vas pain stone_pain relief pcs mcs
generate when = cond(visit == -1, "_0", cond(visit == 12, "_12w", "_12m"))
drop visit
reshape wide health vas pain stone_pain relief pcs mcs, i(id) j(when) string
merge 1:1 id using course, nogenerate

* A missing baseline is the centre's mean (section 12.9.2); for EQ-5D, that of the centre's
* arm (Appendix A, note 1). Where there is none, it is the mean of all centres.
foreach name in health vas pain relief pcs mcs {
    local within = cond("`name'" == "health", "arm", "")
    egen local_mean = mean(cond(excluded, ., `name'_0)), by(trial centre `within')
    egen wider_mean = mean(cond(excluded, ., `name'_0)), by(trial `within')
    generate base_`name' = cond(`name'_0 < ., `name'_0, cond(local_mean < ., local_mean, wider_mean))
    drop local_mean wider_mean
}
rename base_health baseline
save course, replace

do clearance.do

use answers, clear
do auc.do
merge 1:1 id using course, nogenerate
merge 1:1 id using clearance, nogenerate
replace auc_status = cond(start == ., 2, 1) if auc_status == .

label define yes 0 "No" 1 "Yes"
label define sex 1 "Male" 2 "Female"
label define covid 1 "Before" 2 "During" 3 "After"
label define bmi_group 1 "Under 25" 2 "25 to under 30" 3 "30 to under 40" 4 "40 or more"
label define size_group 1 "Up to 15 mm" 2 "Over 15 mm"
label define density_group 1 "Up to 1000 HU" 2 "Over 1000 HU"
label define skin_group 1 "Up to `skin_cut' mm" 2 "Over `skin_cut' mm"
label define untreated 1 "Stone passed" 2 "Conservative care" 3 "Declined" 4 "Died"
foreach name in sex covid untreated bmi_group size_group density_group skin_group {
    label values `name' `name'
}
label values previous stone_pain_0 yes
label variable sex "Gender"
label variable age "Age, years"
label variable pain_0 "Pain today, 0 to 10"
label variable stone_pain_0 "Stone pain in the last 7 days"
label variable relief_0 "Days of pain relief in the last 7"
label variable d1 "Stone dimension 1, mm"
label variable d2 "Stone dimension 2, mm"
label variable d3 "Craniocaudal length, mm"
label variable volume "Stone volume, cubic mm"
label variable hounsfield "Stone density, Hounsfield units"
label variable skin "Skin to stone distance, mm"
label variable previous "Earlier stone that needed treatment"
label variable health_0 "EQ-5D index"
label variable baseline "EQ-5D index at baseline, imputed if missing"
label variable vas_0 "EQ-5D visual scale"
label variable pcs_0 "SF-12 physical component"
label variable mcs_0 "SF-12 mental component"
label variable bmi "BMI, kg/m2"
label variable auc "EQ-5D AUC, index x weeks"
label variable waauc "Weekly average AUC from randomisation"
label variable wait "Waiting time, weeks"
label variable furs "First treatment was FURS"
label variable additional_12w "Additional intervention by 12 weeks"
label variable additional_12m "Additional intervention by 12 months, done or planned"
save everyone, replace

* ---- Other shapes of the same data

* A row a questionnaire, for the summaries of each visit.
use answers, clear
label define visit -1 "Baseline" 0 "Pre" 13 "12 months" 14 "Extra"
forvalues week = 1/12 {
    label define visit `week' "Week `week'", add
}
label values visit visit
label define problems 1 "No problem" 2 "Some problems" 3 "Extreme problems"
foreach name in mobility selfcare activities discomfort anxiety {
    recode `name' (2/4 = 2) (5 = 3)
    label values `name' problems
}
save visits, replace

* A row a week: the questionnaire nearest to it (Appendix C).
generate week = round(day / 7)
keep if visit > 0 & inrange(week, 1, 12)
generate distance = abs(day - 7 * week)
bysort id week (distance visit day): keep if _n == 1
save weekly, replace

* The same with the two earlier visits, for the mixed model's area (section 12.7).
use visits, clear
keep if visit <= 0
generate week = visit
append using weekly
generate time = week + 1
keep id time health
save profile, replace

* For multiple imputation: the scheduled indices side by side, and the others apart.
use answers, clear
keep id visit day health
preserve
keep if !inrange(visit, 0, 12)
save unscheduled, replace
restore
keep if inrange(visit, 0, 12)
reshape wide health day, i(id) j(visit)
merge 1:1 id using enrolled, keepusing(id) nogenerate
forvalues week = 0/12 {
    replace day`week' = 7 * `week' if day`week' == .
}
save scheduled, replace

* A row for each technical factor of each procedure of the pathway (section 12.6).
use classified, clear
keep if pathway & turn <= 2
generate byte factor1 = 2 - sheath
generate byte factor2 = 4 - digital
generate byte factor3 = 5 + mobile
generate byte factor4 = 7 + (track >= `wide_track') if track < .
keep id turn factor?
reshape long factor, i(id turn) j(which)
drop if factor == .
label define factor 1 "FURS, sheath" 2 "FURS, no sheath" 3 "FURS, digital" 4 "FURS, not digital" ///
    5 "SWL, fixed site" 6 "SWL, mobile" 7 "PCNL, under `wide_track' Fr" 8 "PCNL, `wide_track' Fr or more"
label values factor factor
save technical, replace

* ---- The two trials are analysed apart: people1 and people2, weekly1 and weekly2, and so on.

local carried arm centre excluded adhered wait size baseline base_* auc additional_12m
forvalues n = 1/2 {
    use everyone, clear
    keep if trial == `n'
    local standard = cond(`n' == 1, "SWL", "PCNL")
    label define arm 0 "`standard'" 1 "FURS"
    label values arm treated_as arm
    label variable arm "Allocation"
    save people`n', replace
    foreach shape in visits weekly profile images scheduled unscheduled technical all_events {
        use `shape', clear
        merge m:1 id using people`n', keepusing(`carried') keep(match) nogenerate
        save `shape'`n', replace
    }
}
