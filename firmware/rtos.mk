# How the RTOS is compiled. Set RTOS to this folder, then include this file.

CROSS ?= arm-none-eabi-
BOARD ?= mps2

FLAGS_cortex-m0     := -mcpu=cortex-m0
FLAGS_cortex-m0plus := -mcpu=cortex-m0plus
FLAGS_cortex-m3     := -mcpu=cortex-m3
FLAGS_cortex-m4     := -mcpu=cortex-m4
FLAGS_cortex-m4f    := -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16
FLAGS_cortex-m7     := -mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16 -DBOARD_CORTEX_M7
FLAGS_cortex-m33    := -mcpu=cortex-m33 -mfloat-abi=hard -mfpu=fpv5-sp-d16

RTOS_SOURCES := $(sort $(wildcard $(RTOS)/kernel/*.c $(RTOS)/port/*.[cS] $(RTOS)/sync/*.c \
	$(RTOS)/boards/$(BOARD)/*.c))

# $(call rtos_script,CPU): the linker script. The M33's MPS2 has a map of its own.
rtos_script = $(RTOS)/boards/$(BOARD)/$(if $(filter mps2/cortex-m33,$(BOARD)/$(1)),an505,$(BOARD)).ld
RTOS_SCRIPT = $(call rtos_script,$(CPU))

# The prefix maps keep the folder's name out of the ELF, so builds repeat exactly.
# They have the real path, and the compiler prefers $PWD.
export PWD := $(CURDIR)
RTOS_CFLAGS := -mthumb -O2 -g -Wall -Wextra -Werror -ffunction-sections -fdata-sections \
	"-ffile-prefix-map=$(CURDIR)=." "-fdebug-prefix-map=$(CURDIR)=." \
	-I$(RTOS)/include -I$(RTOS)/port -I$(RTOS)/sync -I$(RTOS)/boards/$(BOARD)

# $(call rtos_tuning,SOURCE): the fast paths have one copy of each way out, and
# what runs seldom is built for size.
rtos_tuning = $(if $(filter %kernel/fast.c,$(1)),-fno-shrink-wrap,\
	$(if $(filter %port/port.c %kernel/task.c %kernel/mutex.c %kernel/inherit.c %kernel/semaphore.c,$(1)),-Os))

RTOS_LDFLAGS = -mthumb -nostartfiles --specs=nano.specs --specs=nosys.specs \
	-L$(RTOS)/boards/common -T $(RTOS_SCRIPT) -Wl,--gc-sections -Wl,--undefined=__malloc_lock
