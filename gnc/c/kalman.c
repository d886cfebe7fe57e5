/* The Kalman filter's prediction. A belief stands at a node, and whatever happens within that node's leeway, or later
 * on a short leg, is referred to the node itself. */
#include "navigation.h"

void hk_open_kalman(hk_kalman *kalman, const hk_guidance *self, const hk_table *table, hk_workspace *work) {
    kalman->table = table, kalman->filter = &self->settings.filter, kalman->work = work;
    kalman->kappa = self->held.anchor.kappa, kalman->period = self->held.anchor.period, kalman->evaluated = 0;
    hk_prior(kalman->filter, table, kalman->prior);
}

/* It stays good until a few more have been asked for. */
static const double *reference(hk_kalman *kalman, double eta) {
    for (unsigned i = 0; i < KNOWN_POINTS && i < kalman->evaluated; i++)
        if (kalman->known_etas[i] == eta) return kalman->known[i];
    const unsigned slot = kalman->evaluated++ % KNOWN_POINTS;
    const hk_track track = {0.0, kalman->kappa, kalman->known_etas[slot] = eta, 1.0};
    hk_state_on(kalman->table, &track, 0.0, kalman->known[slot]);
    return kalman->known[slot];
}

int64_t hk_node_of(const hk_kalman *kalman, double eta) {
    return hk_nearest(kalman->table, &kalman->table->maps.schedule, eta);
}

static double eta_of(const hk_kalman *kalman, int64_t number) {
    return hk_schedule_eta(kalman->table, &kalman->table->maps.schedule, number);
}

static double length_of(const hk_kalman *kalman, int64_t number) {
    return (eta_of(kalman, number + 1) - eta_of(kalman, number)) * kalman->period;
}

static hk_node node_of(const hk_kalman *kalman, const hk_belief *belief) {
    return (hk_node){hk_node_of(kalman, belief->eta), belief->t, belief->eta, belief->counted};
}

/* Whether the leg from a node is. Only on such a leg do its ends tell what lies between them. */
static bool is_short(hk_kalman *kalman, int64_t number) {
    const hk_table *table = kalman->table;
    const double centre[3] = {table->baseline ? 0.0 : 1.0 - table->mu, 0.0, 0.0}, length = length_of(kalman, number);
    for (int64_t end = number; end <= number + 1; end++) {
        if (!(hk_has_node(table, end) && length <= MOST_LEEWAYS * hk_leeway(table, end))) return false;
        const double radius = apart(reference(kalman, eta_of(kalman, end)), centre);
        if (!(length <= SHORT_LEG * lesser(sqrt(radius * radius * radius / table->mu), 1.0))) return false;
    }
    return true;
}

/* The node that a time is referred to. False on a long leg, as around perilune, and outside the table. */
bool hk_place(hk_kalman *kalman, double t, double eta, hk_node *node) {
    int64_t number = hk_node_of(kalman, eta);
    const double offset = (eta - eta_of(kalman, number)) * kalman->period;
    const bool is_near = fabs(offset) <= hk_leeway(kalman->table, number) + TIE;
    number -= !is_near && offset < 0.0;
    const double node_eta = eta_of(kalman, number);
    *node = (hk_node){number, t - (eta - node_eta) * kalman->period, node_eta, 0.0};
    return is_near ? hk_has_node(kalman->table, number) : is_short(kalman, number);
}

/* Whether a time is past the node's leeway. That stretches a little, for a signal's light time and a retiming. */
bool hk_is_between(hk_kalman *kalman, const hk_belief *belief, double t) {
    const double offset = t - belief->t - LONGEST_LIGHT_TIME;
    if (offset <= 0.0) return false;
    const int64_t number = hk_node_of(kalman, belief->eta);
    return offset > hk_leeway(kalman->table, number) && is_short(kalman, number);
}

/* A mean's deviation at a node, on the way to an eta. If the reference manoeuvres between them, it does so there. */
static void leaving(const hk_table *table, const hk_belief *belief, double eta, const double mean[7], double x[7]) {
    copy(x, mean, 7);
    add(x, -1.0, belief->reference, 6);
    if (!table->manoeuvre_count) return;
    const int32_t index = hk_interval(table, table->manoeuvre_etas, table->manoeuvre_count, belief->eta + 2.0 * TIE);
    const double at = table->manoeuvre_etas[index];
    if (fabs(at - belief->eta) < 2.0 * TIE && eta >= at)
        add(x + 3, -1.0, hk_read(table, table->manoeuvres + 4 * index + 1, 3), 3);
}

/* A mean of the belief's node, at a time that the node serves for; and the state's transition matrix from the node.
 * False if that is the node's own time, and the matrix the identity. */
bool hk_at(hk_kalman *kalman, const hk_belief *belief, const double mean[HK_SIZE], double t, double there[HK_SIZE],
           double transition[6][6]) {
    const double offset = t - belief->t, eta = belief->eta + offset / kalman->period;
    double x[7], change[6];
    copy(there, mean, HK_SIZE);
    if (fabs(offset) <= AT_ONCE) return hk_identity(transition), false;
    const int64_t number = hk_node_of(kalman, belief->eta);
    leaving(kalman->table, belief, eta, mean, x);
    if (hk_is_between(kalman, belief, t))
        hk_between(kalman->table, number, length_of(kalman, number), x, offset, change, transition);
    else
        hk_near(kalman->table, number, x, offset, change, transition);
    const double *point = reference(kalman, eta);
    for (int i = 0; i < 6; i++) there[i] = x[i] + (change[i] + point[i]);
    return true;
}

void hk_primary_at(hk_kalman *kalman, const hk_belief *belief, double t, double state[6]) {
    const int64_t number = hk_node_of(kalman, belief->eta);
    const double length = hk_is_between(kalman, belief, t) ? length_of(kalman, number) : 0.0;
    hk_primary(kalman->table, number, t - belief->t, length, state);
}

/* Biases cost no time while all are known to be none: their part of the covariance is then neither read nor copied. */
void hk_find_size(hk_belief *belief) {
    belief->size = STATE_BIAS;
    for (int i = STATE_BIAS; i < HK_SIZE; i++)
        if (belief->covariance[i][i]) belief->size = HK_SIZE;
}

void hk_copy_belief(hk_belief *to, const hk_belief *from) {
    const size_t head = offsetof(hk_belief, burns), rest = offsetof(hk_belief, counted);
    memcpy(to, from, head + (size_t)from->burn_count * sizeof *from->burns);
    memcpy((char *)to + rest, (const char *)from + rest, offsetof(hk_belief, covariance) - rest);
    if (from->size == HK_SIZE)
        memcpy(to->covariance, from->covariance, sizeof to->covariance);
    else
        for (int i = 0; i < from->size; i++) copy(to->covariance[i], from->covariance[i], STATE_BIAS);
}

static void stand_at(hk_kalman *kalman, hk_belief *belief, double eta) {
    copy(belief->reference, reference(kalman, belief->eta = eta), 6);
}

/* It keeps the belief's list of burns. */
RARE void hk_first(hk_kalman *kalman, const hk_node *node, const hk_trust *trust, hk_belief *belief) {
    belief->given = true, belief->burning = false, belief->t = node->t, belief->counted = 0.0;
    memset(belief->mean, 0, sizeof belief->mean), memset(belief->trend, 0, sizeof belief->trend);
    memset(belief->covariance, 0, sizeof belief->covariance), memset(belief->burn, 0, sizeof belief->burn);
    stand_at(kalman, belief, node->eta), copy(belief->mean, belief->reference, 6);
    for (int i = 0; i < HK_SIZE; i++) belief->covariance[i][i] = kalman->prior[i];
    belief->covariance[PRESSURE][PRESSURE] *= trust->scales[PRESSURE_SCALE];
    hk_find_size(belief);
}

static void carry_state(double matrix[6][6], hk_belief *belief) {
    double slope[6][7] = {{0.0}};
    for (int i = 0; i < 6; i++) copy(slope[i], matrix[i], 6);
    hk_carry(slope, belief);
}

/* Moves one from another table, or a restart, to a node of this one. False if no node serves. */
RARE bool hk_adopted(hk_kalman *kalman, hk_belief *belief) {
    const hk_table *table = kalman->table;
    const double t = belief->t, eta = table->baseline ? (t - table->epoch) / kalman->period : belief->eta;
    double wanted[6], there[HK_SIZE], back[6][6];
    hk_node node;
    if (!hk_place(kalman, t, eta, &node)) return false;
    hk_find_size(belief);
    stand_at(kalman, belief, node.eta);
    if (fabs(t - node.t) <= AT_ONCE) return true;
    belief->t = node.t;
    copy(wanted, belief->mean, 6);
    add(belief->mean, -1.0, reference(kalman, eta), 6);
    add(belief->mean, 1.0, belief->reference, 6);
    for (int pass = 0; pass < PASSES; pass++) {
        hk_at(kalman, belief, belief->mean, t, there, back);
        if (!hk_invert(back)) return false;
        add(there, -1.0, wanted, 6);
        for (int i = 0; i < 6; i++) belief->mean[i] -= dot(back[i], there, 6);
    }
    carry_state(back, belief);
    return true;
}

static void remember_burn(hk_belief *belief, double t, const double delta_v[3]) {
    if (belief->burn_count == HK_MOST_BURNS) {
        for (int i = 1; i < HK_MOST_BURNS; i++) copy(belief->burns[i - 1], belief->burns[i], 4);
        belief->burn_count--;
    }
    double *newest = belief->burns[belief->burn_count++];
    newest[0] = t, copy(newest + 1, delta_v, 3);
}

/* With a burn, and its error by Gates's model. One later than the node serves for is taken at the end of that time. */
void hk_burned(hk_kalman *kalman, hk_belief *belief, double t, const double delta_v[3]) {
    const hk_filter *filter = kalman->filter;
    const double along = square(filter->burn_percent / 100.0), across = square(filter->burn_pointing_deg * DEGREE);
    const double even = across * dot(delta_v, delta_v, 3) + square(filter->burn_fixed_mps / kalman->table->speed_mps);
    double there[HK_SIZE], back[6][6], spread[6][6] = {{0.0}}, when = t;
    belief->burning = false;
    if (!(delta_v[0] || delta_v[1] || delta_v[2])) return;
    if (fabs(t - belief->t) > AT_ONCE) {
        const int64_t number = hk_node_of(kalman, belief->eta);
        const double served = is_short(kalman, number) ? length_of(kalman, number) : hk_leeway(kalman->table, number);
        when = lesser(t, belief->t + served);
    }
    const bool moved = hk_at(kalman, belief, belief->mean, when, there, back);
    if (moved && !hk_invert(back)) return;
    for (int i = 0; i < 6; i++) belief->mean[i] += dot(back[i] + 3, delta_v, 3);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            spread[3 + i][3 + j] = ((along - across) * (delta_v[i] * delta_v[j]) + even * (i == j)) / 9.0;
    hk_add_carried(moved ? back : NULL, (double *)spread, 6, (double *)belief->covariance, HK_SIZE);
    remember_burn(belief, t, delta_v);
}

/* On each axis: of a desaturation, whose size is normal and whose direction is any; and of the rest. */
static void push_variances(const hk_kalman *kalman, const hk_trust *trust, double pushes[2]) {
    const double speed = kalman->table->speed_mps;
    pushes[0] = square(kalman->filter->desaturation_mps / speed) / 27.0;
    pushes[1] = square(kalman->filter->unmodelled_mps / speed) / 9.0 * trust->scales[UNMODELLED_SCALE];
}

/* The solar pressure's error, as a Gauss-Markov process. */
static void wander(const hk_kalman *kalman, hk_belief *belief, double duration, const hk_trust *trust) {
    const double days = duration * kalman->table->time_s / 86400.0, wandering = kalman->filter->solar_pressure_days;
    if (!wandering) return;
    const double kept = fabs(days) < 300.0 * wandering ? exp(-days / wandering) : 0.0;
    belief->mean[PRESSURE] *= kept;
    for (int i = 0; i < belief->size; i++)
        belief->covariance[PRESSURE][i] *= kept, belief->covariance[i][PRESSURE] *= kept;
    belief->covariance[PRESSURE][PRESSURE] +=
        (1.0 - kept * kept) * kalman->prior[PRESSURE] * trust->scales[PRESSURE_SCALE];
}

/* To a later node. False, with the belief spoiled, if that is too far or it has grown too vague to carry. */
bool hk_advanced(hk_kalman *kalman, hk_belief *belief, int64_t number, const hk_trust *trust) {
    const hk_table *table = kalman->table;
    hk_node start = node_of(kalman, belief);
    double pushes[2], x[7], moved[6];
    if (!(start.number <= number && number - start.number <= MOST_LEGS)) return false;
    push_variances(kalman, trust, pushes);
    for (; start.number < number; start.number++, start.counted = 0.0) {
        const double eta = eta_of(kalman, start.number + 1), length = (eta - belief->eta) * kalman->period;
        wander(kalman, belief, 0.5 * length, trust);
        leaving(table, belief, eta, belief->mean, x);
        hk_leg(table, &start, length, x, pushes, belief, moved, kalman->work);
        stand_at(kalman, belief, eta);
        for (int i = 0; i < 6; i++) belief->mean[i] = belief->reference[i] + moved[i];
        wander(kalman, belief, 0.5 * length, trust);
        belief->t += length, belief->burning = false, belief->counted = 0.0;
        const double variance = belief->covariance[0][0] + belief->covariance[1][1] + belief->covariance[2][2];
        if (!(variance < square(LOST * table->hill_radius) && norm(moved) < table->hill_radius)) return false;
    }
    return true;
}

/* With the pushes up to a time on its leg. */
void hk_reaching(hk_kalman *kalman, hk_belief *belief, double t, const hk_trust *trust) {
    if (t - belief->t <= belief->counted || !hk_is_between(kalman, belief, t)) return;
    const hk_node start = node_of(kalman, belief);
    double pushes[2];
    push_variances(kalman, trust, pushes);
    hk_push(kalman->table, &start, length_of(kalman, start.number), t - belief->t, pushes, belief);
    belief->counted = t - belief->t;
}

/* With this many times the first estimate's sigma added to the state's. */
void hk_inflate(const hk_kalman *kalman, hk_belief *belief, double times) {
    for (int i = 0; i < 6; i++) belief->covariance[i][i] += times * times * kalman->prior[i];
}

/* Moves its node to when the spacecraft itself is there: for a member that is held at any phase. */
RARE void hk_retimed(hk_kalman *kalman, hk_belief *belief) {
    const int64_t number = hk_node_of(kalman, belief->eta);
    const double most = 0.5 * hk_leeway(kalman->table, number);
    double there[HK_SIZE], transition[6][6];
    leaving(kalman->table, belief, belief->eta, belief->mean, there);
    const double t = belief->t - clamp(hk_lead(kalman->table, number, there), -most, most);
    hk_at(kalman, belief, belief->mean, t, there, transition);
    copy(belief->mean, there, HK_SIZE);
    carry_state(transition, belief);
    belief->t = t;
}

/* `estimate` starts as zeros. */
void hk_estimate_at(hk_kalman *kalman, const hk_belief *belief, double t, hk_estimate *estimate) {
    double there[HK_SIZE], transition[6][6];
    const bool moved = hk_at(kalman, belief, belief->mean, t, there, transition);
    copy(estimate->state, there, 6);
    hk_add_carried(moved ? transition : NULL, (const double *)belief->covariance, HK_SIZE,
                   (double *)estimate->covariance, 6);
    estimate->solar_pressure = 1.0 + there[PRESSURE];
}
