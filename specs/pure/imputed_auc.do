* One imputed set of a trial, with a row a participant, becomes that trial's areas.
args n

keep id health* day*
reshape long health day, i(id) j(visit)
append using unscheduled`n', keep(id visit day health)
do auc.do
merge 1:1 id using people`n', keepusing(arm centre baseline wait excluded) keep(match) nogenerate
drop if excluded
