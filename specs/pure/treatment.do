* The date of the intervention, what was received, and additional interventions (Appendix E).

use procedures, clear
generate done = date(done_on, "YMD")
assert (done == .) == planned
generate byte for_stone = procedure <= 4 & !planned
bysort id (done procedure): generate turn = sum(for_stone)
replace turn = . if !for_stone
merge m:1 id using enrolled, keepusing(randomised nominal) keep(match) nogenerate

* Someone with a nominal date had no intervention, so whatever follows is additional.
bysort id: egen start = min(cond(turn == 1, done, .))
bysort id: egen first = min(cond(turn == 1 & nominal == ., procedure, .))
bysort id: egen second = min(cond(turn == 2 & nominal == ., done, .))
replace start = nominal if nominal < .
generate day = done - start

* The pathway: the first treatment; a second FURS within 6 weeks, or SWL within 8;
* a stent or catheter at FURS or PCNL; a nephrostomy at PCNL.
generate byte pathway = turn == 1 & first < .
replace pathway = 1 if turn == 2 & procedure == first & first == 2 & day <= 42
replace pathway = 1 if turn == 2 & procedure == first & first == 1 & day <= 56
bysort id done: egen at_furs = max(procedure == 2 & !planned)
bysort id done: egen at_pcnl = max(procedure == 3 & !planned)
replace pathway = 1 if procedure == 5 & (at_furs | at_pcnl)
replace pathway = 1 if procedure == 6 & at_pcnl
save classified, replace

generate byte by_12w = day <= 84
generate byte by_12m = by_12w | done <= randomised + 365
generate byte extras_12w = !pathway & by_12w
generate byte extras_12m = !pathway & (by_12m | planned)
generate extra_day = day if extras_12w
foreach when in 12w 12m {
    local code = 0
    foreach name in swl furs pcnl {
        local ++code
        generate byte had_`name'_`when' = procedure == `code' & by_`when'
        generate byte extra_`name'_`when' = procedure == `code' & extras_`when'
    }
    generate byte had_other_`when' = procedure == 4 & by_`when'
    generate byte extra_other_`when' = procedure >= 4 & extras_`when'
}
collapse (max) start first second extra_day had_* (sum) extras_* extra_*_12?, by(id)
save treatment, replace
