* LIFT: from the scored data to the data sets that plan.toml analyses.
*   people    a row a participant, with the main scores of each visit side by side
*   visits    a row a visit, with the baseline values and the design factors
*   followup  the visits at 10, 28 and 56 weeks
*   events    a row an adverse event
version 16

* The covariates of every model (11.2)
global design i.diagnosis i.depressed
* Scores that have a baseline value to adjust for
local scores chalder fss braf anxiety depression pcs mcs pain sleep absenteeism presenteeism ///
    work_loss activity_loss vla bipq all_or_nothing limiting

*** Scores that are not sums of items (Appendix)
use forms, clear
isid id week
label define week 0 "Baseline" 10 "10 weeks" 28 "28 weeks" 56 "56 weeks"
label values week week
generate seen_on = date(visit_date, "YMD")
format seen_on %td

* WPAI: a gap in any question that applies leaves all four domains missing.
* Questions 2 to 4 are for those in work, and question 5 for those who worked that week.
generate byte wpai_whole = !missing(wpai1, wpai6)
replace wpai_whole = 0 if wpai1 == 1 & missing(wpai2, wpai3, wpai4)
replace wpai_whole = 0 if wpai1 == 1 & wpai4 > 0 & missing(wpai5)
generate double absenteeism = 100 * wpai2 / (wpai2 + wpai4) if wpai_whole & wpai1 == 1
generate double presenteeism = 10 * wpai5 if wpai_whole & wpai1 == 1 & wpai4 > 0
generate double work_loss = absenteeism + (100 - absenteeism) * presenteeism / 100
replace work_loss = 100 if absenteeism == 100
generate double activity_loss = 10 * wpai6 if wpai_whole

generate fibro_score = wpi + ssi
generate byte fibromyalgia = (wpi >= 7 & ssi >= 5) | (inrange(wpi, 3, 6) & ssi >= 9) ///
    if !missing(fibro_score)

generate byte lockdown = seen_on >= td(23mar2020) if !missing(seen_on)
label define lockdown 0 "Before 23 March 2020" 1 "From 23 March 2020"
label values lockdown lockdown
label define health 1 "Excellent" 2 "Very good" 3 "Good" 4 "Fair" 5 "Poor"
label values health health
label define health_change 1 "Very much worse" 2 "Much worse" 3 "A little worse" 4 "No change" ///
    5 "A little better" 6 "Much better" 7 "Very much better"
label values health_change health_change
label variable health "Overall health"
label variable health_change "Change in global health"
label variable charlson "Charlson index"
label variable crp "CRP, mg/L"
label variable esr "ESR, mm/h"
label variable disease_activity "Self-reported disease activity (0-10)"
label variable wpi "Widespread pain index"
label variable ssi "Symptom severity"
label variable fibro_score "Fibromyalgia score"
label variable fibromyalgia "Fibromyalgia"
save visits, replace

keep id week seen_on `scores'
reshape wide seen_on `scores', i(id) j(week)
tempfile wide
save `wide'

*** Participants
use enrolled, clear
merge 1:1 id using `wide', assert(master match) nogenerate
generate randomised_on = date(randomised_date, "YMD")
format randomised_on %td
generate age = (randomised_on - date(birth_date, "YMD")) / 365.25
foreach week in 10 28 56 {
    generate weeks_to`week' = (seen_on`week' - randomised_on) / 7
    generate byte on_time`week' = abs(seen_on`week' - randomised_on - 7 * `week') <= 7 ///
        if !missing(seen_on`week')
}
generate byte completer = !missing(chalder56)

* Missing baselines (11.6): the centre's mean for a score, and a level of its own for a factor.
* The tables show NAME0, as observed. The models use NAME_base.
foreach score of local scores {
    egen double centre_mean = mean(cond(excluded, ., `score'0)), by(centre)
    generate double `score'_base = cond(missing(`score'0), centre_mean, `score'0)
    drop centre_mean
}
generate byte depressed = cond(missing(depression0), 2, depression0 > 10)
egen mean_age = mean(cond(excluded, ., age))
generate age_base = cond(missing(age), mean_age, age)

* A moderator (11.3)
generate byte working = inlist(employment, 1, 2) if !missing(employment)

* The CACE's measure of treatment received (11.2.1): the later rating, or else the earlier.
* It is 0 for those who had no therapy.
generate engagement = cond(missing(engagement8), engagement4, engagement8)
replace engagement = 0 if arm == 0 | sessions == 0

* Preference (11.4, Appendix): anything but one tick is no preference.
egen ticks = rowtotal(prefers_usual prefers_cba prefers_pep)
generate byte preference = 3
replace preference = 0 if ticks == 1 & prefers_usual == 1
replace preference = 1 if ticks == 1 & prefers_cba == 1
replace preference = 2 if ticks == 1 & prefers_pep == 1
generate byte matched = preference == arm
generate byte matched_stated = matched if preference != 3
generate byte matched_or_none = matched | preference == 3

* Acceptability: 99 is no answer, and four of the eight items put the best answer first.
mvdecode csq1-csq8, mv(99)
generate acceptability = csq2 + csq3 + csq5 + csq6 + 20 - (csq1 + csq4 + csq7 + csq8)

label define arm 0 "Usual care" 1 "CBA" 2 "PEP"
label define diagnosis 1 "Rheumatoid arthritis" 2 "Systemic lupus erythematosus" ///
    3 "Axial spondyloarthritis" 4 "Other"
label define depressed 0 "No" 1 "Yes" 2 "Not known"
label define marital 1 "Single" 2 "Married" 3 "Widowed" 4 "Divorced" 5 "Separated" ///
    6 "Living with a partner"
label define employment 1 "Full time" 2 "Part time" 3 "Seeking work" 4 "Too ill to work" ///
    5 "At home" 6 "Student" 7 "Retired" 8 "Other"
label define education 1 "Secondary school" 2 "Apprenticeship" 3 "College" 4 "Degree" ///
    5 "Higher degree"
label define ethnicity 1 "Scottish" 2 "Other British" 3 "Irish" 4 "Other White"
label define preference 0 "Usual care" 1 "CBA" 2 "PEP" 3 "None stated"
foreach name in arm diagnosis depressed marital employment education ethnicity preference {
    label values `name' `name'
}
generate byte arm_completer = 2 * arm + !completer
label define arm_completer 0 "Usual care, completed" 1 "Usual care, did not" ///
    2 "CBA, completed" 3 "CBA, did not" 4 "PEP, completed" 5 "PEP, did not"
label values arm_completer arm_completer
label variable age "Age, years"
label variable female "Female"
label variable diagnosis "Diagnosis"
label variable depressed "HADS depression above 10"
label variable marital "Marital status"
label variable employment "Employment"
label variable education "Education"
label variable ethnicity "Ethnicity"
label variable fatigue_level "Average fatigue (1-10)"
label variable active_days "Physically active days a week"
label variable tsh "TSH, mU/L"
label variable egfr "eGFR, mL/min/1.73 m2"
label variable haemoglobin "Haemoglobin, g/L"
label variable disease_years "Disease duration, years"
label variable preference "Preferred treatment"
label variable positive "How positive about that option (0-10)"
label variable sessions "Sessions attended"
label variable engagement "Engagement, therapist's view (0-10)"
label variable acceptability "Acceptability at 28 weeks (8-32)"
save people, replace

*** Visits
keep id centre arm excluded diagnosis depressed working matched* positive *_base
merge 1:m id using visits, keep(match) nogenerate
save visits, replace
keep if week > 0
save followup, replace

*** Adverse events (9)
use reports, clear
label define category 1 "Infection" 2 "Musculoskeletal" 3 "Cardiovascular" 4 "Other"
label values category category
save events, replace
generate byte serious_expected = serious & expected
collapse (sum) saes = serious expected_saes = serious_expected deaths = fatal ///
    (count) aes = serious, by(id)
merge 1:1 id using people, assert(using match) nogenerate
mvencode aes saes expected_saes deaths, mv(0) override
save people, replace
