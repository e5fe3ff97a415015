import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.coughsure.wear.core.Clip;
import org.coughsure.wear.core.Monitor;
import org.coughsure.wear.core.Pairing;
import org.coughsure.wear.core.Schedule;
import org.coughsure.wear.core.Spool;
import org.coughsure.wear.core.Sync;
import org.coughsure.wear.core.Tally;
import org.coughsure.wear.core.Trigger;
import org.coughsure.wear.core.Vector;
import org.coughsure.wear.core.Watch;

/** A simulated watch around the app's core. It obeys one command a line, and prints what occurs. */
public final class Driver implements Watch {
    private final Set<String> conditions = new HashSet<>();
    private final List<byte[]> frames = new ArrayList<>();
    private Trigger trigger;
    private Spool spool;
    private Monitor monitor;
    private Schedule schedule;
    private boolean hasSensedBody;
    private long sleptMs;
    private long awakeMs;
    private long nowMs;
    private long originMs;
    private long tickMs = Monitor.TICK_MS;
    private long clipMs = Long.MAX_VALUE;

    public static void main(String[] arguments) throws IOException {
        Driver driver = new Driver();
        BufferedReader lines = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
            try {
                driver.obey(line.split("\t"));
            } catch (IOException error) {
                System.out.println("error " + error.getMessage());
            }
        }
    }

    private void obey(String[] words) throws IOException {
        switch (words[0]) {
            case "trigger" -> {
                trigger = new Trigger(Monitor.CLIP_MS / 1000.0);
                System.out.println("trigger");
            }
            case "try" -> {
                if (trigger.fires(Double.parseDouble(words[1]), force(words))) {
                    System.out.println(words[1]);
                }
            }
            case "walking" -> System.out.println(trigger.isWalking() ? 1 : 0);
            case "spool" -> spool = new Spool(new File(words[1]), Long.parseLong(words[2]));
            case "frame" -> frames.add(Base64.getDecoder().decode(words[1]));
            case "date" -> originMs = Long.parseLong(words[1]) - nowMs;
            case "start" -> monitor = new Monitor(this, spool);
            case "read" -> {
                pass(words[1]);
                if (monitor.needsMotion()) {
                    monitor.onReading(Double.parseDouble(words[1]), force(words));
                }
            }
            case "standby" -> {
                long untilMs = 1000 * Long.parseLong(words[1]);
                sleptMs += untilMs - nowMs;
                nowMs = untilMs;
                tickMs = untilMs;
                clipMs = Math.max(clipMs, untilMs);
            }
            case "nudge" -> {
                monitor.nudge();
                tick();
            }
            case "schedule" -> schedule = new Schedule(spool, nowMs);
            case "awake" -> System.out.println("awake " + awakeMs / 1000);
            case "tally" -> System.out.println(
                    Tally.triggersToday(spool, wallMs()) + " " + (Tally.syncedMs(spool) > 0));
            case "until" -> pass(words[1]);
            case "set", "unset" -> {
                conditions.remove(words[1]);
                if ("set".equals(words[0])) {
                    conditions.add(words[1]);
                }
                if (monitor != null && !monitor.needsMotion()) {
                    tick(); // The charger and the off-body sensor wake the processor.
                }
            }
            case "pause", "resume" -> monitor.setPaused("pause".equals(words[0]));
            case "state" -> System.out.println(monitor.state() + " " + monitor.needsTheWearer());
            case "close" -> monitor.close();
            case "pair" -> Pairing.pair(spool, words[1], words[2], "Watch \"ü\"");
            case "sync" -> {
                Sync sync = new Sync(spool);
                long waitMs = sync.round();
                System.out.println(sync.outcome() + " " + spool.clipsWaiting() + " " + waitMs);
            }
            default -> throw new IllegalArgumentException(words[0]);
        }
    }

    private static Vector force(String[] words) {
        return new Vector(
                Double.parseDouble(words[2]),
                Double.parseDouble(words[3]),
                Double.parseDouble(words[4]));
    }

    private void pass(String untilS) {
        long untilMs = Math.round(1000 * Double.parseDouble(untilS));
        while (Math.min(tickMs, clipMs) <= untilMs) {
            nowMs = Math.min(tickMs, clipMs);
            if (nowMs == clipMs) {
                clipMs = Long.MAX_VALUE;
                monitor.onClip(conditions.contains("broken") ? null : clip());
            } else {
                tickMs += Monitor.TICK_MS;
                if (monitor.needsMotion()) {
                    awakeMs += Monitor.TICK_MS;
                } else {
                    sleptMs += Monitor.TICK_MS;
                }
                if (monitor.needsMotion() || nowMs >= monitor.wakeMs()) {
                    tick();
                }
            }
        }
        nowMs = untilMs;
    }

    private void tick() {
        monitor.tick();
        if (schedule != null && schedule.begins(monitor.state(), nowMs)) {
            Sync sync = new Sync(spool);
            long waitMs = sync.round();
            schedule.ended(sync.outcome(), waitMs, nowMs);
            System.out.println(sync.outcome() + " " + nowMs / 1000);
        }
    }

    private Clip clip() {
        Clip clip = new Clip(new short[] {0, (short) (conditions.contains("silent") ? 0 : 1)});
        frames.forEach(clip::add);
        return clip;
    }

    @Override
    public long steadyMs() {
        return nowMs;
    }

    @Override
    public long wallMs() {
        return originMs + nowMs;
    }

    @Override
    public long sleptMs() {
        return sleptMs;
    }

    @Override
    public boolean isCharging() {
        return conditions.contains("charging");
    }

    @Override
    public boolean isOffBody() {
        return conditions.contains("off_wrist");
    }

    @Override
    public boolean hasSensedBody() {
        hasSensedBody |= nowMs > 0 && !isOffBody();
        return hasSensedBody;
    }

    @Override
    public boolean isMuted() {
        return conditions.contains("muted");
    }

    @Override
    public void record(int durationMs) {
        clipMs = conditions.contains("hung") ? Long.MAX_VALUE : nowMs + durationMs;
        System.out.println("opened " + nowMs / 1000);
    }
}
