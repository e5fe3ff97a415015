package org.coughsure.wear.core;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The private folder where items wait until the service has them. Threads may share it. */
public final class Spool {
    public static final long LIMIT_BYTES = 200_000_000;

    private static final String VERSION = "1";
    private static final String PARTIAL = "partial";
    // Left free on the disk, so that the gap itself can still be written down.
    private static final long RESERVE_BYTES = 5_000_000;

    private final File root;
    private final File pending;
    private final File refused;
    private final long limitBytes;
    private long usedBytes;
    private int itemsWaiting;
    private int clipsWaiting;
    private int refusedCount;

    public Spool(File root, long limitBytes) throws IOException {
        this.root = root;
        this.limitBytes = limitBytes;
        pending = Files.createDirectories(new File(root, "pending").toPath()).toFile();
        refused = Files.createDirectories(new File(root, "refused").toPath()).toFile();
        String version = noted("version");
        if (version.isEmpty()) {
            note("version", VERSION);
        } else if (!VERSION.equals(version)) {
            throw new IOException("A newer app wrote these recordings. Install it again.");
        }
        Files.deleteIfExists(new File(root, PARTIAL).toPath());
        for (Item item : pending()) {
            count(item, new File(pending, item.name()).length(), 1);
        }
        for (Item item : itemsIn(refused)) {
            usedBytes += new File(refused, item.name()).length();
            refusedCount++;
        }
    }

    public synchronized int clipsWaiting() {
        return clipsWaiting;
    }

    synchronized boolean isEmpty() {
        return itemsWaiting <= 0;
    }

    /** How many items the service will never take. They are kept, out of the way of the rest. */
    public synchronized int refusedCount() {
        return refusedCount;
    }

    public boolean isPaused() {
        return new File(root, "paused").exists();
    }

    /** The marker is empty, so that it fits on a full disk. */
    void setPaused(boolean paused) throws IOException {
        File marker = new File(root, "paused");
        if (paused) {
            marker.createNewFile();
        } else {
            Files.deleteIfExists(marker.toPath());
        }
    }

    synchronized boolean isFull() {
        return usedBytes >= limitBytes || root.getUsableSpace() < RESERVE_BYTES;
    }

    synchronized void add(Item item, byte[] content) throws IOException {
        write(new File(pending, item.name()), content);
        count(item, content.length, 1);
    }

    /** Null if the item has gone, as an interval does when a longer one replaces it. */
    synchronized byte[] read(Item item) throws IOException {
        File file = new File(pending, item.name());
        return file.exists() ? Files.readAllBytes(file.toPath()) : null;
    }

    synchronized void remove(Item item) throws IOException {
        File file = new File(pending, item.name());
        long size = file.length();
        if (Files.deleteIfExists(file.toPath())) {
            count(item, size, -1);
        }
    }

    synchronized void setAside(Item item) {
        if (new File(pending, item.name()).renameTo(new File(refused, item.name()))) {
            count(item, 0, -1);
            refusedCount++;
        }
    }

    /** Oldest first. */
    List<Item> pending() throws IOException {
        return itemsIn(pending);
    }

    synchronized void note(String topic, String text) throws IOException {
        write(new File(root, topic), text.getBytes(UTF_8));
    }

    String noted(String topic) throws IOException {
        File file = new File(root, topic);
        return file.exists() ? new String(Files.readAllBytes(file.toPath()), UTF_8) : "";
    }

    private void count(Item item, long size, int sign) {
        usedBytes += sign * size;
        itemsWaiting += sign;
        clipsWaiting += item.isClip() ? sign : 0;
    }

    /** After a kill or a flat battery, the file is whole or absent. */
    private void write(File file, byte[] content) throws IOException {
        File partial = new File(root, PARTIAL);
        try (FileOutputStream out = new FileOutputStream(partial)) {
            out.write(content);
            out.getFD().sync();
        }
        Files.move(partial.toPath(), file.toPath(), StandardCopyOption.ATOMIC_MOVE);
        try (FileChannel folder = FileChannel.open(file.toPath().getParent())) {
            folder.force(true);
        } catch (IOException ignored) {
            // Some file systems cannot flush a folder. The file is in place all the same.
        }
    }

    private static List<Item> itemsIn(File folder) throws IOException {
        String[] names = folder.list();
        if (names == null) {
            throw new IOException("The watch's storage cannot be read.");
        }
        Arrays.sort(names);
        List<Item> items = new ArrayList<>();
        for (String name : names) {
            Item item = Item.named(name);
            if (item != null) {
                items.add(item);
            }
        }
        return items;
    }
}
