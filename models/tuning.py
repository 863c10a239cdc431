"""The tuned numbers of automatic mode, each with its reason. A disease's own are in its file in `catalogue/`.

"Tuned" means chosen on the tuning half of the real series, as docs/accuracy.md describes. Numerical tolerances,
which change no answer, stay beside the code that uses them.
"""

from typing import NamedTuple


class Setting(NamedTuple):
    """A positive number that the fit learns."""

    typical: float
    sd: float
    """Of its logarithm beforehand, or of its log odds where it has a highest value."""
    highest: float = float("inf")


# Priors

PARAMETER_SD = 0.7
"""Of the logarithm of a parameter that has no prior: a factor of 4 either way, with 95%."""
UNSTATED_SHARE = Setting(0.8, 2.0, highest=1.0)
"""A model that says nothing of reporting is expected to count most of its flow, but may count a few per cent."""
SHARE_FROM_INCIDENCE = 0.5
"""Where reports per person exceed a disease's typical incidence, this part of the excess, on the log scale, moves the
prior of the reported share: more infection and fuller reporting are taken as equally likely causes."""
DISPERSION = Setting(0.15, 1.0, highest=1.5)
"""The noise of a count beyond Poisson's, as a share of it. The prior spans 2% to 65%, from registers to sentinels."""
SURVEY_DISPERSION = Setting(0.25, 0.5, highest=1.5)
"""The noise of a survey beyond the binomial, in log odds, since it examines clusters. The prior spans 0.1 to 0.5: at
10% positive of 300, that is a design effect from 1.3 to 8."""
HOLIDAY_SD = 1.0
"""Of the logarithm of a holiday's count beside a usual day's: from no change to offices that are all but shut."""
STATE_NOISE = Setting(0.03, 1.0, highest=3.0)
"""The daily shock to the log of the number infected. It is small, so that changes go to transmission first."""
WEEKDAY_SIZE = Setting(0.1, 1.0, highest=3.0)
"""Of the weekday pattern, on the log scale: from hardly any to weekends at half."""
LATER_SERIES_DRIFT = Setting(0.2, 1.0, highest=10.0)
"""Deaths per case, say, change by about a fifth in a year, and must not bend the fit to the first series."""
SIZE_SD, PACE_SD, FEEDBACK_SD = 0.7, 0.8, 1.0
"""How far a place may be from its disease's typical variation: a factor of 4 in size, 5 in pace, 7 in feedback."""
LARGEST_FEEDBACK = 0.5
"""A stronger response overshoots within one monthly step, and the counts oscillate."""
SEASON_MEMORY_YEARS = 20.0
"""A season changes its shape slowly, so every year on record informs it."""
LARGEST_SWING = 3.0
"""A varying parameter stays within a factor of 20 of its level, which keeps the equations solvable."""
FEWEST_DAYS_FOR_WEEKDAYS = 14
"""Each weekday must be seen twice before a pattern can be told from a trend."""
GIVEN_START_SD, ROUGH_START_SD, UNKNOWN_START_SD = 0.1, 0.5, 1.5
"""Of a starting state's logarithm: one that is given, a population's make-up, and the number infected."""

# The likelihood and the posterior

TAIL = 10.0
"""The degrees of freedom of the Student-t errors, which keep an outlier from dragging the estimate. Tuned."""
COARSENING, LEAST_POWER = 13.0, 0.1
"""When a parameter varies, the likelihood of the constants is raised to the power 13 / (13 + n) for n values, and to no
less than a tenth: a coarsened posterior (Miller and Dunson, 2019). A lockdown looks like running out of susceptible
people, and over a long series the likelihood tells them apart only by how smooth it expects transmission to be. Chosen
so that the reported share's interval holds the truth in the synthetic lockdown of 120 days."""
POSTERIOR_DRAWS = 16
"""Each is a pass of the filter, and a fit takes about a hundred."""
SHARE_OVERSAMPLING = 1.3
"""The reported share is drawn this much more widely than it is believed, and weighted back, so that the outermost
draws lie beyond its 95% interval."""
SETTLED_GAIN = 0.05
"""A gain in log density at which the search stops: the mode is then within a third of a standard error."""
STALLED_GAIN = 0.5
"""A round that gains less than this, one standard error, is the last. If it found no better point at all, the search
has settled only if it expected as little."""
HELD_OUT_GAIN = 0.003
"""The fit without the latest periods only makes the track record and starts the real one, so it also stops at this
gain for each value. The round that is saved would improve its predictions by under 0.1%."""
STALE_SHARE = 0.02
"""An earlier run's fit is kept until the series has grown by this share, which moves it by 0.14 standard errors."""
SURPRISE, SAME_DENSITY = 3.5, 2.0
"""It is not kept after a new value this many deviations from its prediction, nor if the log density of the older counts
has changed by this much, which shows that they or the request are not the same."""
IDENTIFIED_FACTOR = 2.0
"""A parameter is identifiable when the data alone hold it within this factor, with 95%."""
TIED_CORRELATION = 0.8
"""Two parameters are tied when either explains about two thirds of the other's variance."""

# Repairs, judged against the filter's prediction

MISSED_ZERO_CHANCE = 5e-4
"""A zero that is less likely than this is a missed report. Counts that are steady at about 12 reach it."""
LONGEST_SILENCE_DAILY, LONGEST_SILENCE = 6, 2
"""Longer runs of zeros are believed. An office that reports once a week leaves six."""
INCOMPLETE_SHARE, INCOMPLETE_DEVIATIONS = 0.5, 3.5
"""A last count is incomplete when it is under this share of its prediction, and this many deviations below it."""
CARRIED_RATIO, CARRIED_NEIGHBOURS, SMALLEST_CARRIED = 5.0, 5, 20.0
"""A first total of 20 or more was carried over from before the data if its rate is five times that of each of the next
five periods. No epidemic falls so fast."""
RECENT_ERRORS = 20
"""Repairs come before the settings are learned, so the typical noise is rescaled by this many of the latest errors."""

# Late reports

LONGEST_DELAY = {"daily": 63, "weekly": 30}
OTHER_LONGEST_DELAY = 12
"""In periods. Later corrections are rare, and come in lumps that say nothing about the latest periods."""
DELAY_HALF_LIVES = (2.0, 6.0, 24.0)
"""In weeks, or longer periods. Delays drift at different speeds, so each is tried, and weighted by its past errors."""
REPLAYED_WEEKS, REPLAY_HALF_LIFE = 52, 16.0
"""A year of past nowcasts shows how wrong they are, with the last season counting the most."""
FEWEST_REVISIONS = 2
"""Later snapshots that must have been seen. One alone could be a clean-up."""
BORROWED_CASES = 50.0
"""The peers' delays count as this many of a place's own cases, which would give a share to within about 15%."""
WEEKDAY_PRIOR_WEEKS = 0.25
"""A weekday's own delays are shrunk toward the common pattern, which counts as this many weeks."""
DELAY_DOUBT, DOUBT_PRIOR_PERIODS = 0.3, 4.0
"""Before any errors are seen, what is still to come is uncertain by about 30%. That counts as four past nowcasts."""
DELAY_TAIL, DOUBT_WIDENING = 4.0, 1.35
"""Past nowcasts' errors are heavy-tailed, and one bad week must not set the doubt for a year. Their scale is widened
to about their standard deviation. Tuned, for coverage."""
LUMP, LUMP_DOUBT = 2.0, 0.04
"""A revision that lies this many times its neighbours' range outside that range is a one-off, and teaches no more.
An office that has had some may have more, which adds up to 4% of doubt."""
SHARED_DOUBT, DOUBT_MEMORY_DAYS = 0.6, 28.0
"""A slow week holds up several periods at once: the typical share of the doubt that they have in common, and how long
that lasts."""
SURGE_PRIOR_PERIODS, LAG_PRIOR_PERIODS = 10.0, 2.0
"""How much delays lengthen in a surge, and how far past shares lagged, are shrunk toward nothing, which counts as this
many periods."""
UNKNOWN_SHARE, UNKNOWN_DOUBT = 2 / 3, 0.25
"""A count that is incomplete by an unknown amount, yet already above its prediction, is taken as 40% to 100% complete.
That moves the estimate about as far as cutting the prediction off below the count would."""
SURPRISE_IN_CASES = 0.75
"""A count far from its prediction is more often a jump in cases than one in the pace of reporting."""
SLIVER = 0.02
"""A count that is less complete than this says less about the cases than about the reporting, and is left out."""
FILLING = 0.01
"""A period is still filling while its count is expected to change, or is in doubt, by this share."""
SETTLED = 0.9
"""A count that is this complete can stand as an outcome, or as the last value of a naive forecast."""

# Whether the model fits

OUTLIER_CHANCE = 0.002
"""About one value in ten years of weeks is this far out by chance."""
MISFIT_CHANCE, MISFIT_SHARE_OUTSIDE = 0.01, 0.2
"""A fit is poor when over a fifth of the values miss their 95% interval, and chance does that once in a hundred."""
LARGEST_PERSISTENCE = 0.6
"""Or when its errors have this autocorrelation, so that each explains over a third of the next one's variance."""
MISFIT_GAIN = 3.0
"""Or when letting transmission vary gains this much log-likelihood: a likelihood ratio of 20."""
FEWEST_FOR_RT = 3
"""Two values give one change, which cannot be told from noise."""
RT_FACTOR_FROM_SHARE = 1.2
"""The answer rests on the reported share when that alone moves Rt by this factor near 1: its usual interval."""
FEWEST_FOR_SETTINGS = 24
"""With fewer values, the priors of the noise weigh about as much as the data."""
FEWEST_RECENT_CASES, RECENT_PERIODS, RECENT_DAYS = 20, 3, 28
"""With under 20 cases in these periods or days, Poisson noise alone hides a doubling."""
SILENT_DAYS = 14
"""After about a generation without a report, the trend is no longer known."""

# Forecasts

NARROWING = 0.92
"""Multiplies all simulated noise. Noise that is learned one step ahead gives real series slightly too wide a forecast
several steps ahead. Tuned, for coverage."""
LARGEST_NOISE_SCALE = 3.0
"""Student-t noise is normal noise times a random scale. Without a cap, a rare path overflows."""
STATISTICAL_WEIGHTS = {"seasonal_autoregression": 0.3, "damped_trend": 0.15}
"""Their shares of the blend. Tuned: the damped trend is the most like the model, and so adds the least."""
UNEVEN_STEPS = 0.15
"""Steps that differ by less than this share, as months do, are all one period to the statistical members."""
TREND_CHANCE = 0.75
"""A trend is named at odds of 3 to 1, which is what "probably" means to most readers."""

# The statistical members

FEWEST_FOR_MEMBERS, FEWEST_PER_LAG = 24, 4
"""With fewer values, a member's own estimates are noisier than what it adds."""
LAGS, DAILY_LAGS = 3, 15
"""Of the autoregression. Daily counts need two weeks, to see each weekday twice."""
CHANGE_PRECISION, WAVE_PRECISION, SMOOTHING_WAVE_PRECISION = 30.0, 5.0, 2.0
"""Ridge penalties on past changes and on yearly waves, which keep a short series from being overfitted. Tuned."""
HALF_LIFE_DAYS, VARIANCE_HALF_LIFE, WEEKDAY_HALF_LIFE = 8 * 365.25, 12, 42.0
"""How fast the past is forgotten: dynamics in years, the size of errors in 12 periods, and weekdays in six weeks."""
AUTOREGRESSION_TAIL, SMOOTHING_TAIL = 5.0, 6.0
"""Their degrees of freedom. They model less than the filter does, so more of their errors are large. Tuned."""
SMOOTHED_PERIODS = 100
"""The damped trend chooses its gains on this many of the latest periods, so that it follows the present regime."""
SCALE_PER_ABSOLUTE_ERROR = 1.1
"""About the scale of a Student-t error with 6 degrees of freedom whose mean absolute value is 1."""

# Alerts. "Tuned" is here on the provinces of Indonesia and Laos, by `benchmarks/alerts`.

THRESHOLD_DEVIATIONS = 1.8
"""How far above the usual count the default threshold lies. Tuned, to flag about one period in five, as the
standard rules do in countries with frequent epidemics."""
LEAST_SPREAD, MOST_SPREAD = 0.25, 0.5
"""Bounds on how much counts stray from their season, on the log scale. They keep the threshold of a large count between
1.6 and 2.5 times the usual: less is not worth a visit, and frequent epidemics must not come to count as normal."""
LOWEST_THRESHOLD = 4.0
"""Fewer than five cases raise no alert, as in Farrington's rule."""
SEASON_WINDOW = 0.06
"""The share of a year, on each side, over which the usual count is smoothed: three weeks, or one month."""
FEWEST_YEARS_FOR_TREND = 4
"""Three years fall in order by chance one time in three."""
RECENT_GUARD, RECENT_REFERENCE, FEWEST_REFERENCE = 2, 7, 3
"""Without a season, a count is compared with 7 before it, as in the EARS rule C2. For weeks, the last 2 are skipped, so
that a rise does not lift its own threshold. With under 3 there is no median to speak of."""
ALERT_CHANCE, WATCH_CHANCE = 0.5, 0.35
"""An alert is more likely than not. Where one coming period has the second chance, so is passing in some period."""
CHANGE_DEVIATIONS, LEAST_CHANGE = 1.5, 0.1
"""A recent change is told only when it is a tenth or more, and so many of Poisson's deviations."""
SILENCE_CHANCE, SILENCE_SHAPE = 0.005, 5.0
"""Zeros are suspect when a negative binomial of this shape gives them this seldom: one after counts of 10, or two after
counts of 4. Of 500 places, no more than two or three should be asked about true zeros."""
SILENCE_LEVEL, SILENCE_EVIDENCE, SILENCE_OVER_USUAL = 4, 3, 4.0
"""The level is that of the 4 periods before, the first 3 zeros are judged, and no more than 4 times the usual count is
expected, since an outbreak may end abruptly."""
STEADY_CHANCE, SURE_CHANCE = 0.6, 0.95
"""Beside `TREND_CHANCE`, the grades of the words for Rt: "may" from the first, and "very likely" from the second."""
LONGEST_DOUBLING_DAYS = 365
"""A slower doubling or halving is not told, since the season turns first."""

# Pooling and covariates, chosen on the panels of Indonesia, Laos and the United States, whole and cut to three years

POOLED_WEIGHT, DAILY_POOLED_WEIGHT = 0.5, 0.25
"""The pooled forecast's share of the blend. Alone it is about as good as a place's own, and errs differently. For daily
counts it has that of any statistical member, as no panel was daily."""
POOL_FIRST_STEPS = (6, 18)
"""That share grows from nothing between these many periods, the second being the shortest history that it was tried on.
Before, the regression has met too few of its own errors to know its spread."""
PEAK_EMPHASIS = 1.0
"""A period weighs in the regression as its count over the place's usual one, to this power. Errors matter in cases, and
the quiet months would otherwise set the weights for the epidemic ones."""
UNREST_SHARES = (0.2, 0.5)
"""The shares of a forecast's variance that follow the latest errors of the place, and of all places."""
POOLED_SCALE, POOLED_TAIL = 0.7, 6.0
"""Its errors are Student-t, with this multiple of their root mean square as the scale. A blend errs less than its
members, so they must be narrower than they would be alone."""
POOL_NEARLY_EMPTY = 1.0
"""A place that expects this many cases takes half of what is lent."""
POOL_FEW_CASES = 5.0
"""Around this count, chance is as large as the rest of the noise, and a place has half a say among its peers."""
POOL_PRECISIONS = (80.0, 70.0, 400.0)
"""Ridge penalties on the weights of a place's own past, of the other places', and of covariates."""
POOL_PRIOR_WEIGHTS = (-0.3, 0.4)
"""Where those of the anomaly and of the place's season start. The rest start at 0."""
POOL_HALF_LIFE_YEARS, POOL_NOISE_YEARS = 8.0, 0.6
"""Half-lives of what is learned of the weights, and of a place's noise, which changes with its reporting."""
POOL_PRIOR_PERIODS = 5.0
"""A place's noise starts as that of all places, and its correlations at 0, each with the weight of so many periods."""
POOL_DEVIATION_YEARS, POOL_DRIFT, POOL_NOISE, POOL_WAVE = 0.3, 0.02, 0.15, 0.3
"""For finding a season: how long an epidemic lasts, and beside its variance, the level's in a year, the noise's
and the yearly wave's. Skill hardly depends on them."""
POOL_RECENT_STEPS, POOL_SPANS = 2.5, (0.5, 2.0)
"""The latest count is compared with its running means over these steps, and these years."""
POOL_OUTLIER, MOST_LENT = 3.0, 2.0
"""The standard deviations at which a surprise is cut, and the largest move in log(1 + count) that a place passes on.
They bound what one place's bad data can do to the rest."""
INDEPENDENT_PLACES = 10
"""Beyond so many places, evidence grows only as the square root of their number."""
MOST_PEERS, NAMED_CORRELATION = 200, 0.3
"""Peers are sought among so many places. One is named from this correlation, which is rare by chance in four years."""
COVARIATE_SPANS = (0.15, 0.5)
"""Years over which anomalies are smoothed: for mosquitoes to breed, and for a wet or a hot season."""
COVARIATE_EVIDENCE, EVIDENCE_STEPS = (0.25, 1.75), 3
"""A covariate counts from the first z-score of its past effects, and in full from the second. They are judged over the
first 3 steps whatever the horizon, so that a longer forecast begins like a shorter one."""
CLIMATE_YEARS, YOUNG_COVARIATE = (3.0, 5.0), 2.0
"""With only the first many years of a covariate, what is usual for a season is itself unknown, and the z-score must be
this much higher; by the second, no higher. Without it, weather cost 10% on three years of Madagascar's panel."""
LONGEST_LOAN, LOAN_FADING = 14, 0.8
"""Steps that are learned, each by a regression of its own. Beyond them, what was borrowed fades by this factor."""

# The season's outlook

FEWEST_SEASONS, MOST_SEASONS = 3, 10
"""Two earlier seasons have no spread to speak of, and those over ten years back were reported differently."""
LARGEST_SEASON = 10.0
"""The earlier seasons' spread stops at this multiple of the largest of them."""

# The track record

LONGEST_RECORD = 30
"""Periods that are held out, or half of them if that is fewer. More would judge settings that are long out of date."""
LONGEST_REPLAYED_RECORD = 12
"""The same for counts that are revised, where each period takes a pass of its own, over the reports as they stood."""
SHORTEST_RECORD = 8
"""Fewer predictions than this say nothing about skill."""
SKILL_CHANCE = 0.05
"""A forecast is called better or worse than naive when chance would give its lead less often than this."""
