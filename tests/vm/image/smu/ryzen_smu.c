// SPDX-License-Identifier: Apache-2.0 OR MIT
/*
 * A stand-in for the ryzen_smu driver and the Vermeer behind it, for a QEMU guest with two cores.
 * A core that works at an offset below its limit panics the kernel. Never load it on a real machine.
 */
#include <linux/dmi.h>
#include <linux/io.h>
#include <linux/kobject.h>
#include <linux/module.h>
#include <linux/random.h>
#include <linux/tick.h>
#include <linux/timer.h>

#define SAMPLE_MS 250
#define BUSY_PERCENT 50
#define SAMPLES_TO_CRASH 8
#define MICROVOLTS_PER_STEP 3600
#define NOISE_MICROVOLTS 400

enum status { OK = 0x01, UNKNOWN_COMMAND = 0xfe, FAILED = 0xff };

/* Indices of floats in table 0x380905. The last seven begin arrays with a place for each slot. */
enum field {
	PPT_LIMIT = 0, PPT = 1, TDC_LIMIT = 2, TEMPERATURE_LIMIT = 4, TEMPERATURE = 5, EDC_LIMIT = 8, RAIL_VOLTS = 40,
	CORE_WATTS = 172, CORE_VOLTS = 180, CORE_CELSIUS = 188, CORE_GHZ = 212, CORE_EFFECTIVE_GHZ = 220,
	CORE_C0 = 228, CORE_CC6 = 244,
};
static const u32 table_version = 0x380905;
#define TABLE_BYTES 0x5d0

/*
 * An offset is kept in the scratch register of a spare serial port. Like the SMU's memory, that outlasts a kexec
 * and is cleared by a reset. The test can also read it from outside, through QEMU's monitor.
 */
static struct core {
	const int slot, scratch_port, limit, stock_microvolts;
	s64 asleep_us;
	int busy_percent, samples_too_deep;
} cores[] = {
	/* The slots are not the core ids, as on a chip with dead cores. */
	{ .slot = 1, .scratch_port = 0x2ff, .limit = -17, .stock_microvolts = 1210000 },
	{ .slot = 4, .scratch_port = 0x3ef, .limit = -27, .stock_microvolts = 1235000 },
};
#define for_each_core(core) for (struct core *core = cores; core < cores + ARRAY_SIZE(cores); core++)

static u32 args[6], smn_result, rsmu_response = OK, mp1_response = OK;
static struct timer_list sampler;
static ktime_t sampled_at;

static int offset_of(const struct core *core)
{
	return (s8)inb(core->scratch_port);
}

/* By the time asleep, since the time at work is counted in ticks, which a starved guest loses. */
static void sample_load(struct timer_list *timer)
{
	ktime_t now = ktime_get();
	s64 elapsed_us = ktime_us_delta(now, sampled_at) ?: 1;

	sampled_at = now;
	for_each_core(core) {
		int cpu = core - cores;
		s64 asleep_us = get_cpu_idle_time_us(cpu, NULL) + get_cpu_iowait_time_us(cpu, NULL);

		core->busy_percent = clamp_t(s64, 100 - 100 * (asleep_us - core->asleep_us) / elapsed_us, 0, 100);
		core->asleep_us = asleep_us;
		if (offset_of(core) >= core->limit)
			core->samples_too_deep = 0;
		else if (core->busy_percent >= BUSY_PERCENT && ++core->samples_too_deep >= SAMPLES_TO_CRASH)
			panic("core %d is unstable at offset %d", cpu, offset_of(core));
	}
	mod_timer(timer, jiffies + msecs_to_jiffies(SAMPLE_MS));
}

/* The top twelve bits of the argument are CCD, CCX and slot. */
static struct core *addressed_core(void)
{
	for_each_core(core)
		if (core->slot == args[0] >> 20)
			return core;
	return NULL;
}

static void set_offset(const struct core *core)
{
	outb(clamp_t(int, (s16)args[0], -30, 30), core->scratch_port);
}

static enum status run_shared(u32 id)
{
	switch (id) {
	case 0x01:
		args[0]++;
		return OK;
	case 0x02:
		args[0] = 56 << 16 | 70 << 8;
		return OK;
	}
	return UNKNOWN_COMMAND;
}

/* The kernel has no floating point. This gives the bits of a float32 for a number of millionths. */
static u32 as_float(u64 millionths)
{
	u64 fixed = (millionths << 32) / 1000000;
	int top_bit = fls64(fixed) - 1;

	return fixed ? (127 + top_bit - 32) << 23 | (fixed << (63 - top_bit) >> 40 & 0x7fffff) : 0;
}
#define whole(number) as_float((number) * 1000000ULL)

static enum status run_rsmu(u32 id)
{
	switch (id) {
	case 0x6c: /* The PBO scalar. */
		args[0] = whole(1);
		return OK;
	case 0x6e: /* The boost limit in MHz. */
		args[0] = 4650;
		return OK;
	}
	return run_shared(id);
}

static enum status run_mp1(u32 id)
{
	struct core *addressed = addressed_core();

	switch (id) {
	case 0x35:
		if (!addressed)
			return FAILED;
		set_offset(addressed);
		return OK;
	case 0x36:
		for_each_core(core)
			set_offset(core);
		return OK;
	case 0x48:
		if (!addressed)
			return FAILED;
		args[0] = offset_of(addressed);
		return OK;
	}
	return run_shared(id);
}

static u32 read_smn(u32 address)
{
	u32 dead_slots = 0xff;

	switch (address) {
	case 0x03b10570:
		return rsmu_response;
	case 0x03b1057c:
		return mp1_response;
	case 0x5d218: /* CCD 0 alone is enabled. */
		return 0x80400000;
	case 0x30081d98:
		for_each_core(core)
			dead_slots &= ~BIT(core->slot);
		return 0x300 | dead_slots;
	}
	return 0xffffffff;
}

#define SHOW(name) static ssize_t name##_show(struct kobject *folder, struct kobj_attribute *file, char *out)
#define STORE(name) \
	static ssize_t name##_store(struct kobject *folder, struct kobj_attribute *file, const char *in, size_t count)
#define show_bytes(value) (memcpy(out, &(value), sizeof(value)), sizeof(value))

SHOW(drv_version) { return sysfs_emit(out, "0.1.7\n"); }
SHOW(version) { return sysfs_emit(out, "56.70.0\n"); }
SHOW(codename) { return sysfs_emit(out, "12\n"); }
SHOW(smu_args) { return show_bytes(args); }
SHOW(smn) { return show_bytes(smn_result); }
SHOW(pm_table_version) { return show_bytes(table_version); }
SHOW(pm_table_size) { return show_bytes((u64){ TABLE_BYTES }); }
/* Like the real driver, these say OK of a refused command too. The true status is in the response register. */
SHOW(rsmu_cmd) { return show_bytes((u32){ OK }); }
SHOW(mp1_smu_cmd) { return show_bytes((u32){ OK }); }

SHOW(pm_table)
{
	u32 *table = memset(out, 0, TABLE_BYTES);
	int rail_microvolts = 0, package_watts = 20;

	for_each_core(core) {
		int busy = core->busy_percent, watts = 1 + busy / 8;
		int microvolts = core->stock_microvolts + MICROVOLTS_PER_STEP * offset_of(core) +
				 get_random_u32() % NOISE_MICROVOLTS;

		table[CORE_WATTS + core->slot] = whole(watts);
		table[CORE_VOLTS + core->slot] = as_float(microvolts);
		table[CORE_CELSIUS + core->slot] = whole(40 + busy / 4);
		table[CORE_GHZ + core->slot] = as_float(4600000);
		table[CORE_EFFECTIVE_GHZ + core->slot] = as_float(46000 * busy);
		table[CORE_C0 + core->slot] = whole(busy);
		table[CORE_CC6 + core->slot] = whole(100 - busy);
		rail_microvolts = max(rail_microvolts, microvolts);
		package_watts += watts;
	}
	table[RAIL_VOLTS] = as_float(rail_microvolts);
	table[PPT_LIMIT] = whole(76);
	table[PPT] = whole(package_watts);
	table[TDC_LIMIT] = whole(60);
	table[EDC_LIMIT] = whole(90);
	table[TEMPERATURE_LIMIT] = whole(90);
	table[TEMPERATURE] = whole(20 + package_watts);
	return TABLE_BYTES;
}

/* Like the real driver, these take nothing of a write that has the wrong length, and give no error. */
STORE(smu_args)
{
	if (count != sizeof(args))
		return 0;
	memcpy(args, in, count);
	return count;
}

STORE(smn)
{
	if (count != sizeof(u32))
		return 0;
	smn_result = read_smn(*(u32 *)in);
	return count;
}

static ssize_t send(enum status (*run)(u32 id), u32 *response, const char *in, size_t count)
{
	u32 id = 0;

	if (count != 1 && count != sizeof(id))
		return 0;
	memcpy(&id, in, count);
	*response = run(id);
	return count;
}

STORE(rsmu_cmd) { return send(run_rsmu, &rsmu_response, in, count); }
STORE(mp1_smu_cmd) { return send(run_mp1, &mp1_response, in, count); }

#define READ_ONLY(name) &((struct kobj_attribute)__ATTR_RO(name)).attr
#define WRITABLE(name) &((struct kobj_attribute)__ATTR_RW(name)).attr

static struct attribute *files[] = {
	READ_ONLY(drv_version), READ_ONLY(version), READ_ONLY(codename),
	READ_ONLY(pm_table), READ_ONLY(pm_table_size), READ_ONLY(pm_table_version),
	WRITABLE(smu_args), WRITABLE(smn), WRITABLE(rsmu_cmd), WRITABLE(mp1_smu_cmd),
	NULL,
};

static int __init load(void)
{
	static const struct attribute_group group = { .name = "ryzen_smu_drv", .attrs = files };

	if (!dmi_match(DMI_SYS_VENDOR, "QEMU") || num_online_cpus() != ARRAY_SIZE(cores))
		return -ENODEV;
	timer_setup(&sampler, sample_load, 0);
	mod_timer(&sampler, jiffies + msecs_to_jiffies(SAMPLE_MS));
	return sysfs_create_group(kernel_kobj, &group);
}
module_init(load);

MODULE_DESCRIPTION("Stand-in for the SMU of a Ryzen, for tests");
MODULE_LICENSE("Dual MIT/GPL");
