package call

// A recipe says how to make one kind of object with a kernel's own functions,
// and how to use it. Each step lists ways to take it, parted by "|", of which
// the first that is linked and succeeds is measured. A way is a function and
// its arguments: numbers, or
//
//	object   zeroed memory for the control block    handle   what stands for the object
//	store    memory for the items                   item     the caller's buffer
//	size     bytes of an item; words, in words      depth    items in the queue
//	bytes    of the store                           name     a short string
//	out      a word for the function to write
//
// The handle is object if the way that creates has that first, and otherwise its result.
type recipe struct {
	create, first, second string
	// largest is the largest item in bytes: 0 if there are none, and 4 if the queue passes only pointers.
	largest int
}

// recipes has a queue (send, receive), a semaphore (give, take) and a mutex
// (lock, unlock) for each kernel, by the name that the report gives it.
var recipes = map[string][3]recipe{
	"rtosemu": {
		{"rtos_queue_init object store size depth", "rtos_queue_send handle item 0", "rtos_queue_receive handle item 0", 256},
		{"rtos_semaphore_init object 0 1", "rtos_semaphore_give handle", "rtos_semaphore_take handle 0", 0},
		{"rtos_mutex_init object 0", "rtos_mutex_lock handle 0", "rtos_mutex_unlock handle", 0},
	},
	"FreeRTOS": {
		{
			"xQueueGenericCreateStatic depth size store object 0 | xQueueGenericCreate depth size 0",
			"xQueueGenericSend handle item 0 0", "xQueueReceive handle item 0 | xQueueGenericReceive handle item 0 0", 256,
		},
		{
			"xQueueGenericCreateStatic 1 0 0 object 3 | xQueueGenericCreate 1 0 3",
			"xQueueGenericSend handle 0 0 0", "xQueueSemaphoreTake handle 0 | xQueueGenericReceive handle 0 0 0", 0,
		},
		{
			"xQueueCreateMutexStatic 1 object | xQueueCreateMutex 1",
			"xQueueSemaphoreTake handle 0 | xQueueGenericReceive handle 0 0 0", "xQueueGenericSend handle 0 0 0", 0,
		},
	},
	"ThreadX": {
		{
			"_tx_queue_create object name words store bytes",
			"_txe_queue_send handle item 0 | _tx_queue_send handle item 0", "_txe_queue_receive handle item 0 | _tx_queue_receive handle item 0", 64,
		},
		{
			"_tx_semaphore_create object name 0",
			"_txe_semaphore_put handle | _tx_semaphore_put handle", "_txe_semaphore_get handle 0 | _tx_semaphore_get handle 0", 0,
		},
		{"_tx_mutex_create object name 1", "_txe_mutex_get handle 0 | _tx_mutex_get handle 0", "_txe_mutex_put handle | _tx_mutex_put handle", 0},
	},
	"RTX5": {
		{"osMessageQueueNew depth size 0", "osMessageQueuePut handle item 0 0", "osMessageQueueGet handle item 0 0", 256},
		{"osSemaphoreNew 1 0 0", "osSemaphoreRelease handle", "osSemaphoreAcquire handle 0", 0},
		{"osMutexNew 0", "osMutexAcquire handle 0", "osMutexRelease handle", 0},
	},
	"Zephyr": { // a timeout may have 64 bits, and then takes an even pair of registers
		{"k_msgq_init object store size depth", "z_impl_k_msgq_put handle item 0 0", "z_impl_k_msgq_get handle item 0 0", 256},
		{"z_impl_k_sem_init object 0 1", "z_impl_k_sem_give handle", "z_impl_k_sem_take handle 0 0 0", 0},
		{"z_impl_k_mutex_init object", "z_impl_k_mutex_lock handle 0 0 0", "z_impl_k_mutex_unlock handle", 0},
	},
	"ChibiOS": {
		{
			"chMBObjectInit object store depth",
			"chMBPostTimeout handle item 0 | chMBPost handle item 0", "chMBFetchTimeout handle out 0 | chMBFetch handle out 0", 4,
		},
		{"chSemObjectInit object 0", "chSemSignal handle", "chSemWait handle | chSemWaitTimeout handle 0", 0},
		{"chMtxObjectInit object", "chMtxLock handle", "chMtxUnlock handle", 0},
	},
	"RT-Thread": {
		{
			"rt_mq_init object name store size bytes 0 | rt_mq_create name size depth 0",
			"rt_mq_send handle item size | rt_mq_send_wait handle item size 0", "rt_mq_recv handle item size 0", 256,
		},
		{"rt_sem_init object name 0 0 | rt_sem_create name 0 0", "rt_sem_release handle", "rt_sem_take handle 0", 0},
		{"rt_mutex_init object name 0 | rt_mutex_create name 0", "rt_mutex_take handle 0", "rt_mutex_release handle", 0},
	},
	"uC/OS-II": { // a mutex's ceiling is a priority that no task has, or 255 for none
		{"OSQCreate store depth", "OSQPost handle item", "OSQPend handle 0 out", 4},
		{"OSSemCreate 0", "OSSemPost handle", "OSSemPend handle 0 out", 0},
		{"OSMutexCreate 255 out | OSMutexCreate 0 out | OSMutexCreate 1 out", "OSMutexPend handle 0 out", "OSMutexPost handle", 0},
	},
	"uC/OS-III": {
		{"OSQCreate object name depth out", "OSQPost handle item 4 0 out", "OSQPend handle 0 0 store 0 out", 4},
		{"OSSemCreate object name 0 out", "OSSemPost handle 0 out", "OSSemPend handle 0 0 0 out", 0},
		{"OSMutexCreate object name out", "OSMutexPend handle 0 0 0 out", "OSMutexPost handle 0 out", 0},
	},
}
