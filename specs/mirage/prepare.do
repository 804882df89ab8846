* MIRAGE: from the scored data to the data sets that plan.toml analyses.
*   people    a row for each person who consented
*   visits    a row for each visit that was due, attended or not
*   diary     a row for each day of each drinking diary
*   fit       a row for each FIT session that was due
*   screened  a row for each patient screened
*   saes      a row for each serious adverse event
version 16

*** 1. Participants
use consented, clear
isid id
foreach event in consent tau randomised five_units five_days left {
    generate `event'_on = date(`event'_date, "YMD")
    format `event'_on %td
}
* Those who withdrew consent to any use of their data are counted, and never analysed (5.1.2).
generate byte erased = withdrawal == 3
* Relapse is the first day of 5 units, or week of 5 drinking days, whichever came first (3.4.3).
generate relapse_on = min(five_units_on, five_days_on)
generate years_diagnosed = year(consent_on) - diagnosis_year

label define arm 0 "TAU" 1 "FIT + TAU"
label define site 1 "Site 1" 2 "Site 2" 3 "Site 3" 4 "Site 4"
label define gender 1 "Male" 2 "Female"
label define ethnicity 1 "White" 2 "Asian" 3 "Black" 4 "Mixed" 5 "Other"
label define residence 1 "Flat" 2 "House or bungalow" 3 "Care home" 4 "Other"
label define occupation 1 "Unemployed" 2 "Student" 3 "Part-time work" 4 "Full-time work" ///
    5 "Retired by age" 6 "Medically retired" 7 "Other"
label define stage 1 "Fatty liver" 2 "Fibrosis" 3 "Cirrhosis"
label define withdrawal 1 "Stopped treatment, still followed" 2 "Earlier data may be used" ///
    3 "No data may be used"
foreach name in arm site gender ethnicity residence occupation stage withdrawal {
    label values `name' `name'
}
save people, replace

*** 2. Visits
keep if !missing(arm)
keep id arm erased relapse_on
expand 4
bysort id: generate day = _n
recode day (1 = 0) (2 = 28) (3 = 90) (4 = 180)
label define day 0 "Baseline" 28 "28 days" 90 "90 days" 180 "180 days"
merge 1:1 id day using forms, assert(master match)
generate byte attended = _merge == 3
drop _merge
label values day day
generate seen_on = date(visit_date, "YMD")

* Alcohol use needs all seven days of the diary. A UK unit is 8 g.
generate double alcohol = 8 * units
generate alcohol_missing = units_missing
generate byte abstinent = alcohol == 0 if !missing(alcohol)
generate byte relapsed = relapse_on <= seen_on if attended

* Windows are counted from the baseline visit (3.1).
bysort id (day): generate elapsed = seen_on - seen_on[1]
generate byte in_window = abs(elapsed - day) <= cond(day == 180, 14, 7) if attended
foreach score in alcohol sadq wemwbs swemwbs {
    bysort id (day): generate double `score'_change = `score' - `score'[1] if day > 0
}
egen visits_attended = total(attended), by(id)
save visits, replace

keep if attended
keep id arm erased day units? no_units?
reshape long units no_units, i(id day) j(days_before)
generate byte recorded = !missing(units)
label define no_units 1 "Could not remember" 2 "Not asked" 3 "Other"
label values no_units no_units
save diary, replace

* Each visit's values side by side, as alcohol0, alcohol28 and so on
use visits, clear
local measures attended seen_on elapsed alcohol sadq wemwbs swemwbs etg ets relapsed ///
    alcohol_change sadq_change wemwbs_change swemwbs_change
keep id day visits_attended `measures'
reshape wide `measures', i(id) j(day)
merge 1:1 id using people, assert(using match) nogenerate

* The stratum of randomisation (4.1), and the bands of 4.6
generate byte severe = sadq0 > 30 if !missing(sadq0)
generate byte dependence = 1 + (sadq0 >= 16) + severe
label define dependence 1 "Mild (under 16)" 2 "Moderate (16 to 30)" 3 "Severe (over 30)"
label values dependence dependence

generate byte tau_timing = 1 + (tau_on >= consent_on) + (tau_on > seen_on0) if !missing(tau_on)
label define tau_timing 1 "Before recruitment" 2 "After recruitment, by baseline" 3 "After baseline"
label values tau_timing tau_timing

* Time to relapse, censored at the last visit. It is missing for those never seen again.
generate last_seen_on = max(seen_on28, seen_on90, seen_on180)
generate byte relapse = relapse_on <= last_seen_on if !missing(last_seen_on)
generate relapse_days = min(relapse_on, last_seen_on) - seen_on0 if !missing(last_seen_on)

* The pace of recruitment: each participant adds 1/months to the monthly rate.
egen first_on = min(randomised_on)
generate recruitment_day = randomised_on - first_on + 1
egen recruitment_days = max(recruitment_day)
generate double monthly = (365.25 / 12) / recruitment_days if !missing(arm)
generate to_randomisation = randomised_on - seen_on0
foreach day in 28 90 180 {
    generate since_randomisation`day' = seen_on`day' - randomised_on
}
save people, replace

*** 3. FIT sessions (5.2)
keep if arm == 1
keep id arm erased randomised_on seen_on28 seen_on90 seen_on180
expand 9
bysort id: generate session = _n
merge 1:1 id session using sessions, assert(master match) nogenerate
generate held_on = date(session_date, "YMD")
generate byte held = !missing(held_on)

* The last day for each session, from randomisation. These are our assumptions.
recode session (1 = 7) (2 = 14) (3 = 21) (4 = 28) (5 = 49) (6 = 63) (7 = 90) (8 = 135) ///
    (9 = 180), generate(due_by)
generate byte timely = held & held_on - randomised_on <= due_by
bysort id (session): generate byte all_held = sum(held) == session
bysort id (session): generate byte all_timely = sum(timely) == session
save fit, replace

generate byte first_session = held & session == 1
generate byte second_or_third = held & inlist(session, 2, 3)
generate session4_on = held_on if session == 4
generate session7_on = held_on if session == 7
generate session9_on = held_on if session == 9
foreach day in 28 90 180 {
    generate byte before`day' = held & held_on < seen_on`day'
}
collapse (sum) sessions = held before28 before90 before180 (min) first_fit_on = held_on ///
    (max) last_fit_on = held_on first_session second_or_third session4_on session7_on ///
    session9_on, by(id)
merge 1:1 id using people, assert(using match) nogenerate
generate byte adherent = first_session & second_or_third if arm == 1
generate to_first_fit = first_fit_on - randomised_on
generate from_last_fit = seen_on180 - last_fit_on
* For safety, one session is enough to count as FIT + TAU (4.2).
generate byte arm_received = inrange(sessions, 1, 9)
generate byte treated = cond(arm == 1, arm_received, !missing(tau_on))
save people, replace

*** 4. Serious adverse events, and the re-admissions among them
use events, clear
label define criterion 1 "Death" 2 "Life-threatening" 3 "Hospitalisation" 4 "Disability" ///
    5 "Important medical event"
label define category 1 "Liver" 2 "Gastrointestinal" 3 "Infection" 4 "Alcohol withdrawal" 5 "Other"
label values criterion criterion
label values category category
save saes, replace

merge m:1 id using people, keepusing(seen_on0) assert(using match) nogenerate
generate event_day = date(event_date, "YMD") - seen_on0
foreach day in 28 90 180 {
    generate byte admissions`day' = admitted == 1 & inrange(event_day, 1, `day')
}
collapse (sum) admissions28 admissions90 admissions180, by(id)
merge 1:1 id using people, assert(match) nogenerate
* Hospital records cover everyone until they withdraw.
label define admissions 0 "0" 1 "1" 2 "2" 3 "More than 2"
foreach day in 28 90 180 {
    replace admissions`day' = min(admissions`day', 3)
    replace admissions`day' = . if left_reason == 1 & left_on - seen_on0 < `day'
    label values admissions`day' admissions
}
generate byte readmitted180 = admissions180 > 0 if !missing(admissions180)

label variable age "Age, years"
label variable audit "AUDIT score"
label variable gender "Gender"
label variable ethnicity "Ethnicity"
label variable residence "Residence"
label variable occupation "Occupation"
label variable stage "Stage of liver disease"
label variable dependence "Dependence, by SADQ"
label variable tau_timing "When TAU was completed"
label variable withdrawal "Consent after discontinuing"
save people, replace

*** 5. Screening
use screening, clear
label define site 1 "Site 1" 2 "Site 2" 3 "Site 3" 4 "Site 4"
label define outcome 1 "Ineligible" 2 "Not approached" 3 "Declined" 4 "Consented"
label define reason 1 "Drinking criteria not met" 2 "No diagnosis of ArLD" ///
    3 "An exclusion criterion" 4 "Not interested" 5 "Too unwell"
generate why_ineligible = reason if outcome == 1
generate why_declined = reason if outcome == 3
label values site site
label values outcome outcome
label values why_ineligible why_declined reason
save screened, replace
