package org.coughsure.wear.core;

/** An acceleration or a velocity, along the watch's axes. */
public final class Vector {
    static final Vector ZERO = new Vector(0, 0, 0);

    private final double x;
    private final double y;
    private final double z;

    public Vector(double x, double y, double z) {
        this.x = x;
        this.y = y;
        this.z = z;
    }

    Vector plus(Vector other, double times) {
        return new Vector(x + times * other.x, y + times * other.y, z + times * other.z);
    }

    Vector over(double divisor) {
        return new Vector(x / divisor, y / divisor, z / divisor);
    }

    double dot(Vector other) {
        return x * other.x + y * other.y + z * other.z;
    }

    double size() {
        return Math.sqrt(dot(this));
    }

    double distance(Vector other) {
        return plus(other, -1).size();
    }
}
