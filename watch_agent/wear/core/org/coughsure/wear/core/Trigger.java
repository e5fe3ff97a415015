package org.coughsure.wear.core;

/** The hand-raise trigger. hand_raise.py explains each constant and each step. */
public final class Trigger {
    private static final double GRAVITY = 9.80665;
    private static final double STEP_S = 0.0317;
    private static final double GAP_S = 0.5;
    private static final double SETTLE_S = 0.3;
    private static final double POSTURE_S = 0.25;
    private static final double UNREST_S = 4.5;
    private static final double CLIMB_S = 1;
    private static final double ONSET = 1.5;
    private static final double WALKING = 2;
    private static final double WALKING_S = 3;
    private static final double WALKED = 1.5;
    private static final double UPWARD_ONSET = 0.7;
    private static final double UPWARD_LONGEST_S = 1;
    private static final double FALTERING = 0.1;
    private static final double UPWARD_SPEED = 0.04;
    private static final double UPWARD_SPEED_PER_UNREST = 0.9;
    private static final double FALLING = 0.2;
    private static final double TILT_DEG = 17;
    private static final double LONGEST_S = 0.5;
    private static final double SPEED = 0.6;
    private static final double SPEED_PER_UNREST = 0.6;
    private static final double BRAKING = 1.5;

    private final double clipS;
    private double heldUntilS = Double.NEGATIVE_INFINITY;
    private double steppedS = Double.NEGATIVE_INFINITY;
    private Vector sum;
    private int count;
    private Vector posture;
    private double weight;
    private double unrest;
    private double climb;
    private double watchedS;
    private double restlessS;
    private Push push;

    public Trigger(double clipS) {
        this.clipS = clipS;
    }

    /** Takes the next reading, in seconds and m/s², and says whether a clip starts at it. */
    public boolean fires(double timeS, Vector force) {
        if (!detects(timeS, force) || timeS < heldUntilS) {
            return false;
        }
        heldUntilS = timeS + clipS;
        return true;
    }

    /** Whether the arm keeps swinging, as in a walk, so that a raise would be missed. */
    public boolean isWalking() {
        return restlessS >= WALKING_S;
    }

    private boolean detects(double timeS, Vector force) {
        double stepS = timeS - steppedS;
        if (!(stepS >= 0 && stepS <= GAP_S)) {
            restart(force);
            beginStep(timeS);
            return false;
        }
        sum = sum.plus(force, 1);
        count++;
        if (gridIndex(timeS) == gridIndex(steppedS)) {
            return false;
        }
        Vector mean = sum.over(count);
        beginStep(timeS);
        return step(mean, stepS);
    }

    /** As Python's floor division, which differs from a rounded quotient on a step's edge. */
    private static double gridIndex(double timeS) {
        return Math.rint((timeS - timeS % STEP_S) / STEP_S);
    }

    private void beginStep(double timeS) {
        steppedS = timeS;
        sum = Vector.ZERO;
        count = 0;
    }

    private void restart(Vector force) {
        posture = force;
        weight = force.size();
        unrest = 0;
        climb = 0;
        watchedS = 0;
        restlessS = 0;
        push = null;
    }

    private boolean step(Vector force, double stepS) {
        double magnitude = force.size();
        Vector away = force.plus(posture, -1);
        double stray = away.size();
        if (push == null && stray > ONSET && watchedS >= SETTLE_S) {
            if (weight < GRAVITY / 2) {
                push = new StraightPush();
            } else if (magnitude - weight > UPWARD_ONSET) {
                push = new UpwardPush();
            }
        }

        watchedS += stepS;
        posture = posture.plus(away, stepS / (POSTURE_S + stepS));
        double share = stepS / (watchedS > UNREST_S ? UNREST_S + stepS : watchedS);
        unrest += share * (stray - unrest);
        weight += share * (magnitude - weight);
        climb += stepS * (magnitude - weight - climb / CLIMB_S);
        restlessS = unrest > (isWalking() ? WALKED : WALKING) ? restlessS + stepS : 0;

        if (push == null) {
            return false;
        }
        push.lastedS += stepS;
        boolean raised = push.isRaise(force, stepS);
        if (raised || push.abandoned || push.lastedS > push.longestS) {
            push = null;
        }
        return raised;
    }

    private abstract class Push {
        final Vector from = posture;
        final double longestS;
        final double needed;
        double lastedS;
        boolean abandoned;

        Push(double longestS, double needed) {
            this.longestS = longestS;
            this.needed = needed;
        }

        abstract boolean isRaise(Vector force, double stepS);
    }

    /** With gravity: a push upwards that tilts the forearm. */
    private final class UpwardPush extends Push {
        private final double restingWeight = weight;
        private double speed = climb < -FALLING ? Double.NEGATIVE_INFINITY : Math.min(climb, 0);
        private double topSpeed;

        UpwardPush() {
            super(UPWARD_LONGEST_S, UPWARD_SPEED + UPWARD_SPEED_PER_UNREST * unrest);
        }

        @Override
        boolean isRaise(Vector force, double stepS) {
            double upward = force.size() - restingWeight;
            speed += upward * stepS;
            topSpeed = Math.max(topSpeed, speed);
            if (topSpeed < needed) {
                abandoned = upward < -FALTERING;
                return false;
            }
            double aligned = force.size() * from.size();
            return force.dot(from) < aligned * Math.cos(Math.toRadians(TILT_DEG));
        }
    }

    /** Without gravity: gaining speed, then braking. */
    private final class StraightPush extends Push {
        private Vector velocity = Vector.ZERO;

        StraightPush() {
            super(LONGEST_S, SPEED + SPEED_PER_UNREST * unrest);
        }

        @Override
        boolean isRaise(Vector force, double stepS) {
            Vector away = force.plus(from, -1);
            double speed = velocity.size();
            double braking = speed == 0 ? 0 : -away.dot(velocity) / speed;
            if (speed >= needed) {
                return braking > BRAKING;
            }
            velocity = velocity.plus(away, stepS);
            abandoned = braking > 0;
            return false;
        }
    }
}
