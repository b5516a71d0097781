// An example node: an MPU-6050 on I2C, and a motor behind a transistor. In hub.toml:
//
//   [[sensor]]
//   driver = "node"
//   segment = "chest"
//   port = "/dev/serial/by-id/usb-Arduino*"
//   columns = ["acc_x_g", "acc_y_g", "acc_z_g", "gyro_x_dps", "gyro_y_dps", "gyro_z_dps"]
//   rate_hz = 100
//
//   [[output]]
//   kind = "node"
//   sensor = "chest"

#include <Wire.h>

#include "unbrace_node.h"

const uint8_t MOTOR_PIN = 5;
const uint32_t PERIOD_US = 10000;

const uint8_t IMU = 0x68;
const uint8_t FILTER = 0x1A, GYRO_RANGE = 0x1B, ACC_RANGE = 0x1C, READINGS = 0x3B, POWER = 0x6B;
const uint8_t READING_BYTES = 14;
const float COUNTS_PER_G = 4096.0f, COUNTS_PER_DPS = 32.8f;

static unbrace_node node;
static uint8_t frame[UNBRACE_MAX_FRAME_BYTES];
static uint32_t last_sample_us;

static void write_register(uint8_t address, uint8_t value) {
    Wire.beginTransmission(IMU);
    Wire.write(address);
    Wire.write(value);
    Wire.endTransmission();
}

static int16_t read_word() {
    uint16_t high = Wire.read();
    return (int16_t)(high << 8 | Wire.read());
}

static bool read_imu(float row[6]) {
    Wire.beginTransmission(IMU);
    Wire.write(READINGS);
    if (Wire.endTransmission(false) != 0 || Wire.requestFrom(IMU, READING_BYTES) != READING_BYTES) return false;
    for (int axis = 0; axis < 3; axis++) row[axis] = read_word() / COUNTS_PER_G;
    read_word();  // The temperature lies between the two.
    for (int axis = 3; axis < 6; axis++) row[axis] = read_word() / COUNTS_PER_DPS;
    return true;
}

void setup() {
    pinMode(MOTOR_PIN, OUTPUT);
    Serial.begin(115200);
    Wire.begin();
#ifdef WIRE_HAS_TIMEOUT
    Wire.setWireTimeout();  // Else a loose wire would hang the loop, perhaps with the motor on.
#endif
    write_register(POWER, 0x01);       // Awake, on the gyro's clock.
    write_register(FILTER, 0x03);      // About 43 Hz.
    write_register(GYRO_RANGE, 0x10);  // 1000 degrees a second.
    write_register(ACC_RANGE, 0x10);   // 8 g.
    last_sample_us = micros();
}

void loop() {
    while (Serial.available()) unbrace_hear(&node, Serial.read(), millis());
    analogWrite(MOTOR_PIN, unbrace_motor_strength(&node, millis()));

    uint32_t now_us = micros();
    if (now_us - last_sample_us < PERIOD_US) return;
    last_sample_us = now_us - (now_us - last_sample_us) % PERIOD_US;
    float row[6];
    if (read_imu(row)) Serial.write(frame, unbrace_pack_floats(&node, frame, now_us, PERIOD_US, row, 1, 6));
}
