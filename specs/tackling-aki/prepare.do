* Tackling AKI: from the hospitals' extracts to the data sets that are analysed.
*   extracted   a row for each row received, with the reason for any exclusion
*   episodes    a row for each eligible episode
*   incidence   a row for each hospital, period, age group and sex

* Replaces text such as 2015-06-03 with a date. A column with no value at all is read as numbers.
program define to_date
    args name
    rename `name' text
    generate long `name' = .
    capture confirm string variable text
    if !_rc {
        replace `name' = date(text, "YMD")
        assert `name' < . if text != ""
    }
    format `name' %td
    drop text
end

* Needs hospital, period, age and sex. Episodes and their denominators are classed by the same rules.
program define classify
    merge m:1 hospital using schedule, assert(match using) keep(match) nogenerate
    label define phase 0 "Control" 1 "Transition" 2 "Exposed"
    generate byte phase = (period >= transition) + (period > transition) if period < .
    generate byte phase_done = (period >= transition_done) + (period > transition_done) if period < .
    label values phase phase_done phase
    generate byte exposed = phase == 2 if inlist(phase, 0, 2)
    label define exposed 0 "Control" 1 "Exposed"
    label values exposed exposed
    generate byte as_planned = phase == phase_done
    generate byte exposure_step = max(0, period - transition) if exposed < .

    label define period 1 "P1" 2 "P2" 3 "P3" 4 "P4" 5 "P5" 6 "P6" 7 "P7" 8 "P8"
    label values period period
    generate byte age_group = 1 + (age >= 60) + (age >= 75) + (age >= 85) if age < .
    label define age_group 1 "18 to 59" 2 "60 to 74" 3 "75 to 84" 4 "85 or over"
    label values age_group age_group
    generate byte male = sex == "M" if inlist(sex, "F", "M")
    label define male 0 "Female" 1 "Male"
    label values male male

    label variable period "Period of three months, from December 2014"
    label variable phase "Phase, as randomised"
    label variable phase_done "Phase, by the period in which alerts were activated"
    label variable exposed "Exposure, as randomised"
    label variable as_planned "The period's phase was the one randomised"
    label variable exposure_step "Periods of exposure, this one included"
    label variable age_group "Age group, years"
    label variable male "Sex"
end

* ---- The schedule. Periods are three months long, from December 2014; two precede the first step.

use hospitals, clear
isid hospital
to_date activated
encode hospital, generate(site)
label variable site "Hospital"
generate byte transition = step + 2
* Missing for a hospital that never began, which so stays in control.
generate byte transition_done = floor((mofd(activated) - ym(2014, 12)) / 3) + 1
generate byte on_time = transition_done == transition
generate int days_to_activate = activated - dofm(ym(2014, 12) + 3 * (transition - 1))
label variable transition "Transition period, as randomised"
label variable transition_done "Period in which alerts were activated"
label variable on_time "Activated within the transition period"
label variable days_to_activate "Days from the start of the transition to activation"
save schedule, replace

* ---- Eligibility

use records, clear
foreach name in born admitted discharged death dialysis_from {
    to_date `name'
}
assert !missing(patient, born, admitted, discharged, hours_to_alert, first_stage, highest_stage)
generate long alerted = admitted + floor(hours_to_alert / 24)
generate byte period = floor((mofd(alerted) - ym(2014, 12)) / 3) + 1
replace period = . if !inrange(period, 1, 8)
generate int age = year(admitted) - year(born) ///
    - (100 * month(admitted) + day(admitted) < 100 * month(born) + day(born))
generate int stay = discharged - admitted
label variable age "Age at admission, years"
label variable stay "Length of stay, days"
classify

* The first reason that applies. Of a spell's rows, the one with the earliest warning is kept.
bysort site patient admitted (hours_to_alert): generate byte excluded = _n > 1
replace excluded = 2 if !excluded & period == .
replace excluded = 3 if !excluded & age < 18
replace excluded = 4 if !excluded & stay < 1
replace excluded = 5 if !excluded & dialysis_from < admitted
label define excluded 0 "Eligible" 1 "Duplicate" 2 "Outside the study period" 3 "Under 18" ///
    4 "No overnight stay" 5 "Already on chronic dialysis"
label values excluded excluded
label variable excluded "Reason for exclusion"
save extracted, replace
keep if !excluded

* ---- As treated: the transition is the month of activation and the next two.

generate byte exposed_actual = 0 if mofd(alerted) < mofd(activated)
replace exposed_actual = 1 if mofd(alerted) >= mofd(activated) + 3
label values exposed_actual exposed
label variable exposed_actual "Exposure, as treated"

* ---- Repeat episodes. No death can fall in the 30 days of two episodes that are kept.

bysort site patient (alerted): generate byte early_repeat = _n > 1 & alerted - alerted[_n-1] <= 30
by site patient: generate byte recurrent = _n > 1
bysort site patient period (alerted): generate byte first_in_period = _n == 1
bysort site patient phase (alerted): generate byte first_in_phase = _n == 1
label variable early_repeat "Within 30 days of the patient's previous episode"
label variable recurrent "Not the patient's first episode"

* ---- Covariates

label define ethnic_group 1 "White" 2 "South Asian" 3 "Black" 4 "Other"
encode ethnicity, generate(ethnic_group) label(ethnic_group) noextend
generate byte comorbidity = (charlson >= 1) + (charlson >= 3) if charlson < .
label define comorbidity 0 "0" 1 "1 or 2" 2 "3 or more"
label values comorbidity comorbidity
generate byte complete = !missing(age, male, charlson)
label define complete 0 "A covariate missing" 1 "Complete"
label values complete complete
label define stage 1 "Stage 1" 2 "Stage 2" 3 "Stage 3"
label values first_stage highest_stage stage
label variable ethnic_group "Ethnicity"
label variable charlson "Charlson score"
label variable comorbidity "Charlson score, grouped"
label variable complete "Age, sex and Charlson score are known"
label variable first_stage "AKI stage at the first warning"

* ---- Outcomes

assert death >= alerted
generate byte died = death - alerted <= 30 if !early_repeat
generate byte acquired = hours_to_alert > 24
generate byte progressed = highest_stage > first_stage if first_stage < 3
generate byte critical_care = icu_days > 0 if icu_days < .
generate byte recovered = final_creatinine - baseline_creatinine < 27 ///
    if !missing(final_creatinine, baseline_creatinine)
replace recovered = 0 if recovered == . & death <= discharged
forvalues stage = 1/3 {
    generate byte stage`stage' = first_stage == `stage'
}
label variable died "Death within 30 days"
label variable acquired "Hospital-acquired AKI"
label variable progressed "Progression from stage 1 or 2"
label variable icu_days "Critical-care days"
label variable critical_care "Any critical care"
label variable recovered "Renal recovery by discharge"
save episodes, replace

* ---- Incidence. A cell with admissions and no episode counts as zero.

keep if male < .
collapse (sum) acquired stage1 stage2 stage3, by(site period age_group male)
save cases, replace

use admissions, clear
rename age_from age
classify
collapse (sum) admissions, by(site period phase exposed as_planned exposure_step age_group male)
merge 1:1 site period age_group male using cases, assert(match master) nogenerate
mvencode acquired stage1 stage2 stage3, mv(0) override
save incidence, replace
